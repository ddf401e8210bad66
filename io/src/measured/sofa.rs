//! SOFA (AES69): impulse responses and transfer functions, whatever the number of receivers.
//!
//! The standard's axes are M measurements, R receivers, N taps or frequencies, E emitters and C coordinates.
//! A variable that is the same for all measurements has the length I = 1 in place of M.

use earframe_dsp::acoustics::Responses;
use earframe_dsp::math::Vec3;

use super::hdf5::Hdf5;
use super::spectra::TransferFunctions;
use super::{Angles, Measurement, Part, Variables, check_size};
use crate::Result;
use crate::error::{quoted, refuse};

/// What netCDF gives for a value that was never written is about 10³⁷.
const UNWRITTEN: f32 = 1e36;

/// Sources further apart in distance than this ratio are on different spheres.
const SHELL_RATIO: f64 = 1.08;

pub(super) fn is_sofa(file: &Hdf5) -> bool {
    !file.attribute("SOFAConventions").is_empty() || file.has("Data.IR") || file.has("Data.Real")
}

pub(super) fn read(file: &Hdf5, angles: Option<Angles>) -> Result<Measurement> {
    let convention = file.attribute("SOFAConventions");
    let layout = format!("SOFA, convention {}", quoted(&convention));
    let unusable = |content: &str| refuse!("it is {layout}, which holds {content}");
    let data = ["Data.IR", "Data.Real"].into_iter().find(|name| file.has(name));
    let data = match data {
        _ if convention.contains("Headphone") => {
            return unusable(
                "responses of headphones, not of a head or an array to sound from each direction",
            );
        }
        _ if convention.contains("Directivity") => {
            return unusable("the directivity of a source, not the responses of a head or an array");
        }
        _ if file.attribute_of("EmitterPosition", "Type").contains("harmonics")
            || file.attribute_of("ReceiverPosition", "Type").contains("harmonics") =>
        {
            return unusable("spherical-harmonic coefficients; export it on a grid of directions");
        }
        Some(data) => data,
        None => {
            let data_type = quoted(&file.attribute("DataType"));
            return unusable(&format!("data of type {data_type}; convert it to FIR or TF"));
        }
    };
    let size @ [count, receivers, taps] = match file.shape(data)?[..] {
        [count, receivers, taps] | [count, receivers, taps, 1] | [count, receivers, 1, taps] => {
            [count, receivers, taps]
        }
        [_, _, a, b] => {
            let emitters = a.min(b);
            return unusable(&format!(
                "{emitters} emitters for each measurement; export one source a direction"
            ));
        }
        ref shape => refuse!("{data} has the shape {shape:?}, where SOFA has [M, R, N]"),
    };
    check_size(size)?;

    let mut warnings = Vec::new();
    let sources = sources_seen_by_listener(file, count, angles, &mut warnings)?;
    let directions = sources.iter().map(Vec3::normalize).collect();
    let values = |name| {
        let values: Vec<f32> = file.values(name, Part::Real)?;
        match values.iter().position(|value| value.is_nan() || value.abs() >= UNWRITTEN) {
            Some(index) => refuse!(
                "{name} holds NaN, infinite or unwritten values, first in measurement {}",
                index / (receivers * taps) + 1
            ),
            None => Ok(values),
        }
    };
    let mut responses = if data == "Data.IR" {
        let rate_hz = file.rate_hz("Data.SamplingRate")?;
        let delays_s = delays_s(file, count, receivers, rate_hz)?;
        Responses { rate_hz, directions, receivers, taps, samples: values(data)?, delays_s }
    } else {
        let (frequencies_hz, real, imaginary) = (file.numbers("N")?, values(data)?, values("Data.Imag")?);
        TransferFunctions { frequencies_hz, directions, receivers, real, imaginary }.into_responses()?
    };
    keep_one_distance(&mut responses, &sources, &mut warnings);
    let right_receiver_first = receivers == 2 && right_receiver_first(file);
    Ok(Measurement { layout, responses, warnings, right_receiver_first })
}

/// Each measurement's source in the listener's own axes, for it may be the listener who turns.
fn sources_seen_by_listener(
    file: &Hdf5,
    count: usize,
    angles: Option<Angles>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec3>> {
    let sources = Points::read(file, "SourcePosition", "SourcePosition", count)?;
    let pairs: Vec<_> = sources.triples.iter().map(|&[first, second, _]| [first, second]).collect();
    let angles = match (sources.angles, angles) {
        (Some(declared), None) => Some(declared.verify(&pairs, warnings)?),
        (Some(_), chosen) => chosen,
        (None, chosen) => {
            warnings.extend(
                chosen.map(|angles| format!("its positions are Cartesian, so \"{angles}\" has no effect")),
            );
            None
        }
    };
    let sources = Points { angles, ..sources };
    let optional =
        |name, typed_by| file.has(name).then(|| Points::read(file, name, typed_by, count)).transpose();
    let place = optional("ListenerPosition", "ListenerPosition")?;
    let (view, up) = (optional("ListenerView", "ListenerView")?, optional("ListenerUp", "ListenerView")?);

    let seen = |index: usize| {
        let at = |points: &Option<Points>| points.as_ref().map_or(Vec3::zeros(), |points| points.at(index));
        let front = at(&view).try_normalize(1e-9).unwrap_or(Vec3::x());
        let left =
            [at(&up), Vec3::z(), -Vec3::x()].iter().find_map(|up| up.cross(&front).try_normalize(1e-6));
        let (left, source) = (left.unwrap_or(Vec3::y()), sources.at(index) - at(&place));
        if source.norm() < 1e-9 {
            refuse!(
                "the source of measurement {} is where the listener is, so it has no direction",
                index + 1
            );
        }
        Ok(Vec3::new(source.dot(&front), source.dot(&left), source.dot(&front.cross(&left))))
    };
    (0..count).map(seen).collect()
}

/// A variable of shape [I, C] or [M, C].
struct Points {
    triples: Vec<[f64; 3]>,
    /// `None` if Cartesian.
    angles: Option<Angles>,
}

impl Points {
    /// `typed_by` is the variable whose attributes give the coordinates, unless this has its own.
    fn read(file: &Hdf5, name: &str, typed_by: &str, count: usize) -> Result<Self> {
        let shape = file.shape(name)?;
        if ![&[3][..], &[1, 3], &[count, 3], &[1, 3, 1], &[count, 3, 1]].contains(&&shape[..]) {
            refuse!("{name} has the shape {shape:?}, where {count} measurements need [{count}, 3]");
        }
        let numbers = file.numbers(name)?;
        if !numbers.iter().all(|number| number.abs() < UNWRITTEN.into()) {
            refuse!("{name} holds NaN, infinite or unwritten values");
        }
        let typed_by = if file.attribute_of(name, "Type").is_empty() { typed_by } else { name };
        let units = file.attribute_of(typed_by, "Units");
        let spherical = match file.attribute_of(typed_by, "Type").as_str() {
            "spherical" => true,
            "cartesian" => false,
            "" if units.is_empty() => name == "SourcePosition",
            "" => units.contains("deg") || units.contains("rad"),
            other => refuse!("{name} has the type {}; export it as spherical or cartesian", quoted(other)),
        };
        let angles = if units.contains("rad") { Angles::ElevationRadians } else { Angles::Elevation };
        Ok(Self { triples: numbers.as_chunks().0.to_vec(), angles: spherical.then_some(angles) })
    }

    fn at(&self, measurement: usize) -> Vec3 {
        let [a, b, c] = self.triples[measurement % self.triples.len()];
        match self.angles {
            // Some writers leave the distance at zero.
            Some(angles) => angles.direction([a, b]) * if c > 0.0 { c } else { 1.0 },
            None => Vec3::new(a, b, c),
        }
    }
}

/// `Data.Delay` is in samples, shaped [I, R] or [M, R].
fn delays_s(file: &Hdf5, count: usize, receivers: usize, rate_hz: f64) -> Result<Vec<f64>> {
    let delays = if file.has("Data.Delay") { file.numbers("Data.Delay")? } else { Vec::new() };
    if delays.iter().all(|&delay| delay == 0.0) {
        return Ok(Vec::new());
    } else if ![1, receivers, count * receivers].contains(&delays.len()) {
        refuse!(
            "Data.Delay has {} values, where it needs {receivers} or {count} × {receivers}",
            delays.len()
        );
    } else if let Some(delay) = delays.iter().find(|delay| delay.is_nan() || delay.abs() > rate_hz) {
        refuse!("Data.Delay holds {delay}, which is not a delay in samples of under a second");
    }
    Ok(delays.iter().cycle().take(count * receivers).map(|delay| delay / rate_hz).collect())
}

/// Of sources on several spheres, keeps the farthest that is well covered: the nearest to plane waves.
fn keep_one_distance(responses: &mut Responses, sources: &[Vec3], warnings: &mut Vec<String>) {
    let mut by_distance: Vec<usize> = (0..sources.len()).collect();
    by_distance.sort_by(|&a, &b| sources[a].norm().total_cmp(&sources[b].norm()));
    let shells: Vec<_> =
        by_distance.chunk_by(|&a, &b| sources[b].norm() < SHELL_RATIO * sources[a].norm()).collect();
    // The height that a set of directions spans, which is in proportion to its share of the sphere.
    let height = |shell: &[usize]| {
        let heights = shell.iter().map(|&index| responses.directions[index].z);
        heights.clone().fold(-1.0, f64::max) - heights.fold(1.0, f64::min)
    };
    let (fullest, full_height) =
        (shells.iter().map(|shell| shell.len()).max().unwrap_or(0), height(&by_distance));
    let covers = |shell: &[usize]| 2 * shell.len() >= fullest && height(shell) >= 0.8 * full_height - 1e-6;
    // Where no sphere covers the rest, each ring of loudspeakers has its own distance, and all are needed.
    let Some(shell) = shells.iter().rfind(|shell| covers(shell)).filter(|_| shells.len() > 1) else { return };
    warnings.push(format!(
        "it has sources at {} distances; the {} at {:.2} m are used",
        shells.len(),
        shell.len(),
        sources[shell[0]].norm()
    ));
    let mut kept = vec![false; sources.len()];
    shell.iter().for_each(|&index| kept[index] = true);
    keep_rows(&mut responses.directions, &kept);
    keep_rows(&mut responses.samples, &kept);
    keep_rows(&mut responses.delays_s, &kept);
}

fn keep_rows<T>(values: &mut Vec<T>, kept: &[bool]) {
    let row_length = values.len() / kept.len();
    let mut verdicts = kept.iter().flat_map(|&keep| std::iter::repeat_n(keep, row_length));
    values.retain(|_| verdicts.next() == Some(true));
}

fn right_receiver_first(file: &Hdf5) -> bool {
    let cartesian = file.attribute_of("ReceiverPosition", "Type") == "cartesian";
    cartesian
        && matches!(file.numbers("ReceiverPosition").as_deref(), Ok([_, first, _, _, second, _]) if first < second)
}
