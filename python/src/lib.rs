//! `earframe._native`: the library, for the Python in `python/earframe` to call. That layer has checked the arrays' types.
//!
//! Samples come in as `[frame][channel]` buffers, and go out as the bytes of such arrays. They are copied while the
//! interpreter is held, so no other thread can change them under the work, which runs with it released.

mod renderer;
mod samples;
mod session;
mod work;

use std::ffi::OsString;

use earframe_dsp::settings::{Kind, Setting};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::samples::Interleaved;
use crate::work::BufferedReporter;

/// Runs the command, and returns its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| earframe_cli::main(words))
}

/// The sample rate, and the four signals of `earframe simulate` with these flags.
#[pyfunction]
fn simulate<'py>(
    py: Python<'py>,
    flags: Vec<OsString>,
    sounds: Vec<Option<PyBuffer<f32>>>,
) -> PyResult<(u32, Vec<Interleaved<'py>>)> {
    let sounds = sounds.iter().map(|sound| sound.as_ref().map(|sound| sound.to_vec(py)).transpose());
    let (sounds, reporter) = (sounds.collect::<PyResult<_>>()?, BufferedReporter::new());
    let recorded = reporter.run(py, || {
        earframe_cli::simulate(flags, sounds, reporter.clone())
            .map_err(|error| PyValueError::new_err(format!("{error:#}")))
    })?;
    let signals = recorded.signals.into_iter().map(|channels| samples::interleaved(py, &channels));
    Ok((recorded.rate_hz, signals.collect::<PyResult<_>>()?))
}

/// Each setting's name, its Python type and its help, and whether a renderer follows it while it plays.
#[pyfunction]
fn declarations() -> Vec<(&'static str, String, &'static str, bool)> {
    let hint = |setting: Setting| match setting.spec().kind {
        _ if setting == Setting::Focus => "float | Sequence[float] | Path".into(),
        _ if matches!(setting, Setting::Head | Setting::Wearer) => "Path | ArrayLike".into(),
        Kind::Number(_) if setting.spec().unset.is_some() => "float | str".into(),
        Kind::Number(_) => "float".into(),
        Kind::Numbers(_) => "Sequence[float]".into(),
        Kind::Channels => "Sequence[int] | str".into(),
        Kind::Order | Kind::Track => "int".into(),
        Kind::Switch => "bool".into(),
        Kind::Choice(names) => format!("Literal{names:?}"),
        Kind::File | Kind::Array => "Path".into(),
        Kind::Angles | Kind::Axes | Kind::Name => "str".into(),
    };
    Setting::ALL
        .iter()
        .map(|&setting| (setting.name(), hint(setting), setting.help(), setting.is_control()))
        .collect()
}

/// The name of the setting that has this flag or key.
#[pyfunction]
fn setting_name(word: &str) -> Option<&'static str> {
    Setting::spelled(word).map(Setting::name)
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{declarations, main, renderer::Renderer, session::Session, setting_name, simulate};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
