//! The streaming renderer.

use earframe::{Design, Orientation, Session, Settings};
use earframe_dsp::settings::{Setting, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::samples::{self, Interleaved};
use crate::session::orientation;
use crate::work::BufferedReporter;

#[pyclass(module = "earframe._native")]
pub struct Renderer {
    /// For its pose files.
    session: Session,
    renderer: earframe::Renderer,
    /// As they have been changed since the design.
    settings: Settings,
    /// The listener's and the wearer's orientation, where it has been given. It adds to any pose file.
    poses: [Option<Orientation>; 2],
    #[pyo3(get)]
    inputs: usize,
    #[pyo3(get)]
    outputs: usize,
    #[pyo3(get)]
    latency_frames: usize,
}

impl Renderer {
    pub fn new(session: Session, design: &Design) -> Self {
        let (renderer, plan) = (earframe::Renderer::new(design), design.plan());
        Self {
            session,
            settings: design.setup().settings.clone(),
            poses: [None; 2],
            inputs: design
                .setup()
                .input_channels
                .or(plan.routing.iter().map(|channel| channel + 1).max())
                .unwrap_or(0),
            outputs: plan.outputs,
            latency_frames: renderer.latency_frames(),
            renderer,
        }
    }

    fn play(&mut self, inputs: &[Vec<f32>], outputs: &mut [Vec<f32>]) {
        let rate_hz = self.renderer.design().setup().rate_hz;
        self.renderer.process_following(inputs, outputs, |frame| {
            let controls = self.session.controls_at(&self.settings, frame as f64 / rate_hz);
            match self.poses {
                [None, None] => controls,
                [head, wearer] => controls.with_motion(head.unwrap_or_default(), wearer.unwrap_or_default()),
            }
        });
    }
}

#[pymethods]
impl Renderer {
    /// Changes all of these, or with an error none.
    fn set(
        &mut self,
        numbers: Vec<(String, f64)>,
        head: Option<Vec<f64>>,
        wearer: Option<Vec<f64>>,
    ) -> PyResult<()> {
        let mut settings = self.settings.clone();
        for (name, number) in numbers {
            let is_on = |setting: &Setting| setting.is_control() && setting.get(&settings) != Value::Unset;
            let Some(setting) = Setting::named(&name).filter(is_on) else {
                return Err(PyValueError::new_err(format!(
                    "{name} needs new filters; give it to a new Renderer"
                )));
            };
            if let Some(reason) = setting.why_unused(self.renderer.design().plan()) {
                return Err(PyValueError::new_err(format!("{name} has no effect: {reason}")));
            }
            setting
                .check(&Value::Number(number))
                .map_err(|refusal| PyValueError::new_err(refusal.to_string()))?;
            setting.set(&mut settings, Value::Number(number));
        }
        let [head, wearer] = [head, wearer].map(|numbers| numbers.as_deref().map(orientation).transpose());
        self.poses = [head?.or(self.poses[0]), wearer?.or(self.poses[1])];
        self.settings = settings;
        Ok(())
    }

    fn process<'py>(&mut self, py: Python<'py>, block: &Bound<'py, PyAny>) -> PyResult<Interleaved<'py>> {
        let ([frames, channels], expected) = (samples::shape(block)?, self.inputs);
        if channels != expected {
            let way_out = if frames == expected {
                "it seems transposed, so give block.T"
            } else {
                "give that as inputs"
            };
            return Err(PyValueError::new_err(format!(
                "this Renderer takes {expected} channels, and the block has {channels}; {way_out}"
            )));
        }
        let inputs = samples::channels(block)?;
        let mut outputs =
            (0..self.outputs).map(|_| samples::try_with_capacity(frames)).collect::<PyResult<Vec<_>>>()?;
        outputs.iter_mut().for_each(|channel| channel.resize(frames, 0.0));
        BufferedReporter::new().run(py, || {
            self.play(&inputs, &mut outputs);
            Ok(())
        })?;
        samples::interleaved(py, &outputs)
    }

    fn reset(&mut self) {
        self.renderer.reset();
    }
}
