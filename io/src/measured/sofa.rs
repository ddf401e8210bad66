//! SOFA (AES69): impulse responses and transfer functions, whatever the number of receivers.
//!
//! The standard's axes are M measurements, R receivers, N taps or frequencies, E emitters and C coordinates.
//! A variable that is the same for all measurements has the length I = 1 in place of M.
//! Each emitter of each measurement is one direction.

use earframe_dsp::acoustics::Responses;
use earframe_dsp::math::Vec3;

use super::device::Device;
use super::hdf5::Hdf5;
use super::spectra::TransferFunctions;
use super::{Angles, Measurement, Part, UNWRITTEN, Variables, check_size, positions};
use crate::error::{quoted, refuse};
use crate::{Result, limits};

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
            let data_type = file.attribute("DataType");
            let missing = match data_type.as_str() {
                "FIR" | "FIRE" | "FIR-E" | "" => "Data.IR",
                "TF" | "TFE" | "TF-E" => "Data.Real",
                other => {
                    return unusable(&format!("data of type {}; convert it to FIR or TF", quoted(other)));
                }
            };
            return unusable(&format!(
                "no responses, for {missing} is missing; export it again with its data"
            ));
        }
    };
    let shape = Shape::of(file, data).or_else(|error| refuse!("it is {layout}, and {}", error.cause()))?;
    let Shape { measurements, emitters, receivers, taps, .. } = shape;
    check_size([measurements.saturating_mul(emitters), receivers, taps])?;

    let mut warnings = Vec::new();
    let emits = emitters > 1 || convention.contains("MultiSpeaker") && file.has("EmitterPosition");
    let sources =
        positions::seen_by_listener(file, measurements, emits.then_some(emitters), angles, &mut warnings)?;
    let directions = sources.iter().map(Vec3::normalize).collect();
    let values = |name| {
        let values: Vec<f32> = file.values(name, Part::Real)?;
        match values.iter().position(|value| value.is_nan() || value.abs() >= UNWRITTEN) {
            Some(index) => refuse!(
                "{name} holds NaN, infinite or unwritten values, first in measurement {}",
                index / (emitters * receivers * taps) + 1
            ),
            None => shape.by_direction(values, taps),
        }
    };
    let mut responses = if data == "Data.IR" {
        let rate_hz = file.rate_hz("Data.SamplingRate")?;
        let delays_s = delays_s(file, shape, rate_hz)?;
        Responses { rate_hz, directions, receivers, taps, samples: values(data)?, delays_s }
    } else {
        let (frequencies_hz, real, imaginary) = (file.numbers("N")?, values(data)?, values("Data.Imag")?);
        TransferFunctions { frequencies_hz, directions, receivers, real, imaginary }.into_responses()?
    };
    keep_one_distance(&mut responses, &sources, &mut warnings);
    let right_receiver_first = receivers == 2 && right_receiver_first(file);
    Ok(Measurement { layout, responses, warnings, right_receiver_first, device: Device::read(file)? })
}

/// The lengths of the data's axes.
#[derive(Clone, Copy)]
struct Shape {
    measurements: usize,
    emitters: usize,
    receivers: usize,
    taps: usize,
    /// Version 2 has [M, R, N, E], and version 1 has [M, R, E, N].
    emitters_last: bool,
}

impl Shape {
    fn of(file: &Hdf5, data: &str) -> Result<Self> {
        let placed = file.shape("EmitterPosition").ok().and_then(|shape| shape.first().copied());
        let is_version_2 = file.attribute("DataType").ends_with("-E");
        let (measurements, receivers, taps, emitters, emitters_last) = match file.shape(data)?[..] {
            [m, r, n] | [m, r, n, 1] | [m, r, 1, n] => (m, r, n, 1, false),
            [m, r, n, e] if placed == Some(e) && (is_version_2 || n != e) => (m, r, n, e, true),
            [m, r, e, n] if placed == Some(e) => (m, r, n, e, false),
            [_, _, a, b] => {
                refuse!(
                    "EmitterPosition does not place its {} emitters; export one source a direction",
                    a.min(b)
                )
            }
            ref shape => refuse!("{data} has the shape {shape:?}, where SOFA has [M, R, N]"),
        };
        Ok(Self { measurements, emitters, receivers, taps, emitters_last })
    }

    /// From the file's order to [M, E, R, N], for a variable with this many `taps`.
    fn by_direction<T: Copy>(self, values: Vec<T>, taps: usize) -> Result<Vec<T>> {
        let Self { measurements, emitters, receivers, emitters_last, .. } = self;
        if emitters == 1 {
            return Ok(values);
        } else if values.len() != measurements * emitters * receivers * taps {
            refuse!("its real and imaginary parts differ in size");
        }
        let (emitter_step, tap_step) = if emitters_last { (1, emitters) } else { (taps, 1) };
        let mut ordered = limits::reserve(values.len())?;
        for measurement in values.chunks_exact(receivers * emitters * taps) {
            for emitter in 0..emitters {
                for receiver in measurement.chunks_exact(emitters * taps) {
                    ordered.extend(receiver[emitter * emitter_step..].iter().step_by(tap_step).take(taps));
                }
            }
        }
        Ok(ordered)
    }
}

/// `Data.Delay` is in samples, shaped [I, R] or [M, R], and then E if there are emitters.
fn delays_s(file: &Hdf5, shape: Shape, rate_hz: f64) -> Result<Vec<f64>> {
    let (count, each) = (shape.measurements, shape.receivers * shape.emitters);
    let mut delays = if file.has("Data.Delay") { file.numbers("Data.Delay")? } else { Vec::new() };
    if delays.iter().all(|&delay| delay == 0.0) {
        return Ok(Vec::new());
    } else if delays.len() == shape.receivers {
        delays = delays.iter().flat_map(|&delay| std::iter::repeat_n(delay, shape.emitters)).collect();
    }
    if ![1, each, count * each].contains(&delays.len()) {
        refuse!("Data.Delay has {} values, where it needs {each} or {count} × {each}", delays.len());
    } else if let Some(delay) = delays.iter().find(|delay| delay.is_nan() || delay.abs() > rate_hz) {
        refuse!("Data.Delay holds {delay}, which is not a delay in samples of under a second");
    }
    shape.by_direction(delays.iter().cycle().take(count * each).map(|delay| delay / rate_hz).collect(), 1)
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
