//! Scratch files, and responses with a closed form.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::fmt::Debug;
use std::path::{Path, PathBuf};

use earframe_dsp::acoustics::Responses;
use earframe_dsp::math::{Vec3, azimuth_elevation_deg, grid};
use rust_hdf5::{H5File, VarLenUnicode};
use tempfile::TempDir;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// A folder that goes with the test.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        // Writing over a file makes some file systems wait for the disk.
        let _ = std::fs::remove_file(self.path(name));
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[track_caller]
pub fn assert_refused<T>(result: earframe_io::Result<T>, words: &[&str]) {
    let Err(error) = result else { panic!("accepted, where {words:?} was expected") };
    assert_says(&error.to_string(), words);
}

#[track_caller]
pub fn assert_says(text: &(impl Debug + ?Sized), words: &[&str]) {
    let text = format!("{text:?}").replace("\\\"", "\"");
    assert!(words.iter().all(|word| text.contains(word)), "{text} lacks one of {words:?}");
}

/// One text as editors on several systems save it.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.into(),
        text.trim_end().replace('\n', "\r").into(),
        text.replace('\n', "\n\n").into(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ]
}

/// The directions of the generated fixtures.
pub fn fixture_directions() -> Vec<Vec3> {
    [-45.0, 0.0, 45.0].into_iter().flat_map(|elevation_deg| grid::ring(6, elevation_deg)).collect()
}

/// Pulses at receivers spaced round a ring, the first on the left. Each is earlier and louder as the source
/// nears it, so that with two receivers a source on the left has an ITD of 510 µs.
pub fn pulses(directions: Vec<Vec3>, receivers: usize, taps: usize, rate_hz: f64) -> Responses {
    let mut samples = Vec::new();
    for (direction, receiver) in directions.iter().flat_map(|d| (0..receivers).map(move |r| (d, r))) {
        let nearness = nearness(direction, receiver, receivers);
        let time_s = |tap: usize| tap as f64 / rate_hz - 6e-4 + nearness * 0.0875 / 343.0;
        samples.extend(
            (0..taps).map(|tap| ((1.0 + 0.3 * nearness) * (-(time_s(tap) / 4e-5).powi(2)).exp()) as f32),
        );
    }
    Responses { rate_hz, directions, receivers, taps, samples, delays_s: Vec::new() }
}

pub fn nearness(direction: &Vec3, receiver: usize, receivers: usize) -> f64 {
    let (y, x) = (FRAC_PI_2 + TAU * receiver as f64 / receivers as f64).sin_cos();
    direction.dot(&Vec3::new(x, y, 0.0))
}

pub fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// A SOFA file that a test can bend before it is written.
#[derive(Clone)]
pub struct Sofa {
    pub convention: &'static str,
    /// Name, shape, values, and the attribute `Type`.
    variables: Vec<(&'static str, Vec<usize>, Vec<f64>, &'static str)>,
}

impl Sofa {
    pub fn of(responses: &Responses) -> Self {
        let shape = [responses.directions.len(), responses.receivers, responses.taps];
        Self { convention: "GeneralFIR", variables: Vec::new() }
            .with("Data.IR", &shape, responses.samples.iter().map(|&sample| sample.into()), "")
            .with("Data.SamplingRate", &[1], [responses.rate_hz], "")
            .with_angles(responses, |azimuth_deg, elevation_deg| [azimuth_deg, elevation_deg, 1.5])
    }

    /// Sets the source positions from each azimuth, from 0 to 360°, and elevation.
    pub fn with_angles(self, responses: &Responses, position: impl Fn(f64, f64) -> [f64; 3]) -> Self {
        let angles = responses.directions.iter().map(azimuth_elevation_deg);
        let positions =
            angles.flat_map(|(azimuth, elevation)| position(azimuth.rem_euclid(360.0), elevation));
        self.with("SourcePosition", &[responses.directions.len(), 3], positions, "spherical")
    }

    /// Sets a variable. With no values it is declared and never written, and so takes no room.
    pub fn with(
        self,
        name: &'static str,
        shape: &[usize],
        values: impl IntoIterator<Item = f64>,
        kind: &'static str,
    ) -> Self {
        let mut sofa = self.without(name);
        sofa.variables.push((name, shape.to_vec(), values.into_iter().collect(), kind));
        sofa
    }

    pub fn without(mut self, name: &str) -> Self {
        self.variables.retain(|variable| variable.0 != name);
        self
    }

    pub fn write(&self, scratch: &Scratch) -> PathBuf {
        let path = scratch.path("test.sofa");
        let file = H5File::create(&path).unwrap();
        file.set_attr_string("SOFAConventions", self.convention).unwrap();
        for (name, shape, values, kind) in &self.variables {
            let builder = file.new_dataset::<f64>().shape(shape);
            let builder = if values.is_empty() { builder.chunk(shape) } else { builder };
            let dataset = builder.create(name).unwrap();
            if !values.is_empty() {
                dataset.write_raw(values).unwrap();
            }
            if !kind.is_empty() {
                let attribute = dataset.new_attr::<VarLenUnicode>().shape(()).create("Type").unwrap();
                attribute.write_scalar(&VarLenUnicode(kind.to_string())).unwrap();
            }
        }
        file.close().unwrap();
        path
    }
}
