//! Settings with their files loaded, and the jobs that they do.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use earframe::{Depth, Orientation, PoseTrack, SettingsFile, Writing};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::renderer::Renderer;
use crate::samples::{self, Interleaved};
use crate::work::{BufferedReporter, exception};

/// Devices record up to this many channels besides their microphones.
const SPARE_CHANNELS: usize = 2;

#[pyclass(frozen, module = "earframe._native")]
pub struct Session {
    session: earframe::Session,
    reporter: Arc<BufferedReporter>,
}

#[pymethods]
impl Session {
    /// `values` are laid over the settings file in their order. Each row of a motion is a time and an [`orientation`].
    #[new]
    fn new(
        py: Python,
        file: Option<PathBuf>,
        values: Vec<(String, OsString)>,
        head: Option<Vec<Vec<f64>>>,
        wearer: Option<Vec<Vec<f64>>>,
    ) -> PyResult<Self> {
        let reporter = BufferedReporter::new();
        let mut session = reporter.run(py, || {
            let mut file = file.map(SettingsFile::load).transpose().map_err(exception)?.unwrap_or_default();
            values.iter().try_for_each(|(name, text)| file.set(name, text).map(drop)).map_err(exception)?;
            earframe::Session::open(&file, reporter.clone()).map_err(exception)
        })?;
        head.map(track).transpose()?.into_iter().for_each(|poses| session.set_head(poses));
        wearer.map(track).transpose()?.into_iter().for_each(|poses| session.set_wearer(poses));
        Ok(Self { session, reporter })
    }

    fn render<'py>(
        &self,
        py: Python<'py>,
        samples: &Bound<'py, PyAny>,
        rate_hz: u32,
    ) -> PyResult<Interleaved<'py>> {
        let [frames, channels] = samples::shape(samples)?;
        if (1..channels).contains(&frames) && !self.takes_all(rate_hz, channels) {
            return Err(transposed(frames, channels));
        }
        let inputs = samples::channels(samples)?;
        let outputs =
            self.reporter.run(py, move || self.session.render(&inputs, rate_hz).map_err(exception))?;
        samples::interleaved(py, &outputs)
    }

    fn render_file(
        &self,
        py: Python,
        input: PathBuf,
        output: PathBuf,
        force: bool,
        bits: Option<i64>,
        voice_out: Option<PathBuf>,
    ) -> PyResult<()> {
        let mut writing = Writing::default();
        (writing.replace, writing.voice_out) = (force, voice_out);
        writing.depth = match bits {
            None => None,
            Some(16) => Some(Depth::Int16),
            Some(24) => Some(Depth::Int24),
            Some(32) => Some(Depth::Int32),
            Some(bits) => return Err(PyValueError::new_err(format!("bits is {bits}; give 16, 24 or 32"))),
        };
        self.reporter.run(py, || self.session.render_file(input, output, &writing).map_err(exception))
    }

    /// The taps as `[tap][output · inputs + input]`, the number of outputs, and the tap that stands for time zero.
    fn filters<'py>(&self, py: Python<'py>, rate_hz: u32) -> PyResult<(Interleaved<'py>, usize, usize)> {
        let filters = self.reporter.run(py, || {
            let design = self.session.fixed_design(rate_hz.into()).map_err(exception)?;
            Ok(design.filters(&design.setup().settings.controls()).routed(&design.plan().routing))
        })?;
        let each = |index| filters.filter(index / filters.inputs(), index % filters.inputs());
        let all: Vec<_> = (0..filters.outputs() * filters.inputs()).map(each).collect();
        Ok((samples::interleaved(py, &all)?, filters.outputs(), filters.delay_frames()))
    }

    fn renderer(&self, py: Python, rate_hz: u32, inputs: Option<usize>) -> PyResult<Renderer> {
        self.reporter.run(py, || {
            let design = self.session.design(rate_hz.into(), inputs).map_err(exception)?;
            Ok(Renderer::new(self.session.clone(), &design))
        })
    }
}

impl Session {
    /// Whether the settings have a use for this many channels.
    fn takes_all(&self, rate_hz: u32, channels: usize) -> bool {
        let plan = self.session.plan(rate_hz.into(), Some(channels));
        plan.is_ok_and(|plan| plan.routing.iter().any(|last| last + 1 + SPARE_CHANNELS >= channels))
    }
}

fn transposed(frames: usize, channels: usize) -> PyErr {
    PyValueError::new_err(format!(
        "the samples have the shape {frames} × {channels}, so they seem transposed; give frames × channels, as samples.T"
    ))
}

/// From yaw, pitch and roll in degrees, or from a quaternion as w, x, y and z.
pub fn orientation(numbers: &[f64]) -> PyResult<Orientation> {
    let found = match *numbers {
        _ if !numbers.iter().all(|number| number.is_finite()) => None,
        [yaw, pitch, roll] => Some(Orientation::from_degrees(yaw, pitch, roll)),
        [w, x, y, z] => Orientation::from_quaternion(w, x, y, z),
        _ => None,
    };
    found.ok_or_else(|| {
        PyValueError::new_err(format!(
            "{numbers:?} is no orientation; give yaw, pitch and roll in degrees, or qw, qx, qy and qz"
        ))
    })
}

fn track(rows: Vec<Vec<f64>>) -> PyResult<PoseTrack> {
    let pose = |row: &Vec<f64>| orientation(row.get(1..).unwrap_or_default()).map(|pose| (row[0], pose));
    PoseTrack::new(rows.iter().map(pose).collect::<PyResult<_>>()?).ok_or_else(|| {
        PyValueError::new_err("poses need at least one row, and times in seconds that do not run backwards")
    })
}
