//! Where a SOFA file's sound comes from, as its listener sees it.

use earframe_dsp::math::Vec3;
use nalgebra::Matrix3;

use super::hdf5::Hdf5;
use super::{Angles, UNWRITTEN, Variables};
use crate::Result;
use crate::error::{quoted, refuse};

/// Each measurement's source in the listener's own axes, for it may be the listener who turns. With `emitters`,
/// each of those in turn, which are placed in the source's own axes.
pub(super) fn seen_by_listener(
    file: &Hdf5,
    count: usize,
    emitters: Option<usize>,
    angles: Option<Angles>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec3>> {
    let mut points = match emitters {
        Some(emitters) => Points::of_emitters(file, emitters, count)?,
        None => Points::read(file, "SourcePosition", "SourcePosition", count)?,
    };
    let pairs: Vec<_> = points.triples.iter().map(|&[first, second, _]| [first, second]).collect();
    match (points.angles, angles) {
        (Some(declared), None) => points.angles = Some(declared.verify(&pairs, warnings)?),
        (Some(_), chosen) => points.angles = chosen,
        (None, chosen) => warnings.extend(
            chosen.map(|angles| format!("its positions are Cartesian, so \"{angles}\" has no effect")),
        ),
    }
    let listener = Body::read(file, "Listener", count)?;
    let source = emitters.map(|_| Body::read(file, "Source", count)).transpose()?;
    let emitters = emitters.unwrap_or(1);
    let seen = |index: usize| {
        let (measurement, point) = (index / emitters, points.towards(index));
        let in_room = source
            .as_ref()
            .map_or(point, |source| source.place(measurement) + source.axes(measurement) * point);
        let offset = in_room - listener.place(measurement);
        if offset.norm() < 1e-9 {
            refuse!(
                "the source of measurement {} is where the listener is, so it has no direction",
                measurement + 1
            );
        }
        Ok(listener.axes(measurement).tr_mul(&offset))
    };
    (0..count * emitters).map(seen).collect()
}

/// The listener or the source, as far as the file places it.
struct Body {
    place: Option<Points>,
    view: Option<Points>,
    up: Option<Points>,
}

impl Body {
    fn read(file: &Hdf5, body: &str, count: usize) -> Result<Self> {
        let [place, view, up] =
            [("Position", "Position"), ("View", "View"), ("Up", "View")].map(|(own, typed_by)| {
                let (name, typed_by) = (format!("{body}{own}"), format!("{body}{typed_by}"));
                file.has(&name).then(|| Points::read(file, &name, &typed_by, count)).transpose()
            });
        Ok(Self { place: place?, view: view?, up: up? })
    }

    fn place(&self, measurement: usize) -> Vec3 {
        self.place.as_ref().map_or(Vec3::zeros(), |points| points.at(measurement, 0.0))
    }

    /// Its front, left and up, as columns.
    fn axes(&self, measurement: usize) -> Matrix3<f64> {
        let [view, up] = [&self.view, &self.up]
            .map(|part| part.as_ref().map_or(Vec3::zeros(), |points| points.towards(measurement)));
        let front = view.try_normalize(1e-9).unwrap_or(Vec3::x());
        let left = [up, Vec3::z(), -Vec3::x()].iter().find_map(|up| up.cross(&front).try_normalize(1e-6));
        let left = left.unwrap_or(Vec3::y());
        Matrix3::from_columns(&[front, left, front.cross(&left)])
    }
}

/// A list of points that repeats as often as it must.
struct Points {
    triples: Vec<[f64; 3]>,
    /// `None` if Cartesian.
    angles: Option<Angles>,
}

impl Points {
    /// A variable of shape [I, C] or [M, C]. `typed_by` is the one whose attributes give the coordinates, unless
    /// this has its own.
    fn read(file: &Hdf5, name: &str, typed_by: &str, count: usize) -> Result<Self> {
        let shape = file.shape(name)?;
        if ![&[3][..], &[1, 3], &[count, 3], &[1, 3, 1], &[count, 3, 1]].contains(&&shape[..]) {
            refuse!("{name} has the shape {shape:?}, where {count} measurements need [{count}, 3]");
        }
        Self::new(file, name, typed_by, &file.numbers(name)?)
    }

    /// From [E, C, I] or [E, C, M], by measurement and then by emitter.
    fn of_emitters(file: &Hdf5, emitters: usize, count: usize) -> Result<Self> {
        const NAME: &str = "EmitterPosition";
        let shape = file.shape(NAME)?;
        if ![&[emitters, 3][..], &[emitters, 3, 1], &[emitters, 3, count]].contains(&&shape[..]) {
            refuse!("{NAME} has the shape {shape:?}, where {emitters} emitters need [{emitters}, 3, 1]");
        }
        let (numbers, sets) = (file.numbers(NAME)?, shape.get(2).copied().unwrap_or(1));
        let ordered: Vec<_> =
            (0..sets).flat_map(|set| numbers[set..].iter().step_by(sets)).copied().collect();
        Self::new(file, NAME, NAME, &ordered)
    }

    fn new(file: &Hdf5, name: &str, typed_by: &str, numbers: &[f64]) -> Result<Self> {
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

    /// A point that is meant as a direction, whose distance some writers leave at zero.
    fn towards(&self, index: usize) -> Vec3 {
        self.at(index, 1.0)
    }

    fn at(&self, index: usize, for_zero_m: f64) -> Vec3 {
        let [a, b, c] = self.triples[index % self.triples.len()];
        match self.angles {
            Some(angles) => angles.direction([a, b]) * if c > 0.0 { c } else { for_zero_m },
            None => Vec3::new(a, b, c),
        }
    }
}
