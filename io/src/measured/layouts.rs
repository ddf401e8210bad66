//! The layouts in which research groups publish array responses outside SOFA.

use earframe_dsp::acoustics::Responses;
use earframe_dsp::math::Vec3;

use super::spectra::TransferFunctions;
use super::{Angles, Measurement, Part, Variables, check_size};
use crate::error::{quoted, refuse};
use crate::{Result, limits};

/// Where a layout keeps its directions.
enum Grid {
    /// Two variables: azimuths, and second angles.
    Apart(&'static str, &'static str),
    /// One variable of two columns.
    Columns(&'static str),
}

/// What the third axis of the responses is, and the variable that scales it.
enum Axis {
    Time { rate: &'static str },
    Frequency { frequencies: &'static str },
}

struct Layout {
    name: &'static str,
    responses: &'static str,
    /// The places of the direction, receiver and tap axes, counted from the slowest.
    order: [usize; 3],
    axis: Axis,
    grid: Grid,
    angles: Angles,
}

const LAYOUTS: &[Layout] = &[
    Layout {
        name: "EasyCom array transfer functions",
        responses: "IR",
        order: [1, 2, 0],
        axis: Axis::Time { rate: "SamplingFreq_Hz" },
        grid: Grid::Apart("Phi", "Theta"),
        angles: Angles::ColatitudeRadians,
    },
    Layout {
        name: "MATLAB impulse responses (atfIrs)",
        responses: "atfIrs",
        order: [0, 1, 2],
        axis: Axis::Time { rate: "fs" },
        grid: Grid::Columns("atfGridAziEleDeg"),
        angles: Angles::Elevation,
    },
    Layout {
        name: "MATLAB transfer functions (micResponses)",
        responses: "micResponses",
        order: [0, 1, 2],
        axis: Axis::Frequency { frequencies: "freqs" },
        grid: Grid::Columns("dirs_deg"),
        angles: Angles::Elevation,
    },
];

pub(super) fn read(file: &impl Variables, angles: Option<Angles>) -> Result<Measurement> {
    let Some(layout) = LAYOUTS.iter().find(|layout| file.has(layout.responses)) else {
        refuse!(
            "it is not SOFA, and has none of the variables IR (EasyCom), atfIrs and micResponses, only {}; \
             convert it to SOFA",
            quoted(&file.names().join(", "))
        );
    };
    let name = layout.responses;
    let Ok(shape) = <[usize; 3]>::try_from(file.shape(name)?) else {
        refuse!("{name} needs three axes (direction, microphone, time or frequency); this has no directions");
    };
    let size @ [count, receivers, taps] = layout.order.map(|axis| shape[axis]);
    check_size(size)?;
    let mut warnings = Vec::new();
    let directions = layout.directions(file, count, angles, &mut warnings)?;
    let values = |part| reorder(file.values(name, part)?, shape, layout.order);
    let responses = match layout.axis {
        Axis::Time { rate } => {
            let (rate_hz, samples) = (file.rate_hz(rate)?, values(Part::Real)?);
            Responses { rate_hz, directions, receivers, taps, samples, delays_s: Vec::new() }
        }
        Axis::Frequency { frequencies } => {
            let (real, imaginary) = (values(Part::Real)?, values(Part::Imaginary)?);
            let frequencies_hz = file.numbers(frequencies)?;
            TransferFunctions { frequencies_hz, directions, receivers, real, imaginary }.into_responses()?
        }
    };
    Ok(Measurement {
        layout: layout.name.into(),
        responses,
        warnings,
        right_receiver_first: false,
        device: Default::default(),
    })
}

impl Layout {
    fn directions(
        &self,
        file: &impl Variables,
        count: usize,
        angles: Option<Angles>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Vec3>> {
        let (first, second): (Vec<f64>, Vec<f64>) = match self.grid {
            Grid::Apart(first, second) => (file.numbers(first)?, file.numbers(second)?),
            Grid::Columns(name) if file.shape(name)? == [count, 2] && count != 2 => {
                file.numbers(name)?.as_chunks().0.iter().map(|&[first, second]| (first, second)).unzip()
            }
            Grid::Columns(name) => {
                let mut first = file.numbers(name)?;
                let second = first.split_off(first.len() / 2);
                (first, second)
            }
        };
        if [first.len(), second.len()] != [count; 2] {
            refuse!("{} has {count} directions, but there are angles for {}", self.responses, second.len());
        }
        let pairs: Vec<_> = first.into_iter().zip(second).map(<[f64; 2]>::from).collect();
        if !pairs.as_flattened().iter().all(|angle| angle.is_finite()) {
            refuse!("some of its angles are not numbers");
        }
        let angles = angles.map_or_else(|| self.angles.verify(&pairs, warnings), Ok)?;
        Ok(pairs.into_iter().map(|pair| angles.direction(pair)).collect())
    }
}

/// Values of `shape`, stored again with their axes in `order`.
fn reorder(values: Vec<f32>, shape: [usize; 3], order: [usize; 3]) -> Result<Vec<f32>> {
    if order.is_sorted() {
        return Ok(values);
    }
    let strides = [shape[1] * shape[2], shape[2], 1];
    let [outer, middle, inner] = order.map(|axis| (0..shape[axis]).map(move |index| index * strides[axis]));
    let mut reordered = limits::reserve(values.len())?;
    for start in outer.flat_map(|a| middle.clone().map(move |b| a + b)) {
        reordered.extend(inner.clone().map(|offset| values[start + offset]));
    }
    Ok(reordered)
}
