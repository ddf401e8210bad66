//! The directions of a calibrated array: rings of constant elevation, one of them the horizon.

use std::sync::LazyLock;

use crate::math::{Vec3, azimuth_elevation_deg, grid};

const STEP_DEG: f64 = 6.0;

/// From the floor to the ceiling.
static RINGS: LazyLock<Vec<Vec<Vec3>>> = LazyLock::new(|| {
    let ring = |step: i32| {
        let elevation_deg = f64::from(step) * STEP_DEG - 90.0;
        grid::ring(
            ((360.0 / STEP_DEG * elevation_deg.to_radians().cos()).round() as usize).max(1),
            elevation_deg,
        )
    };
    (0..=(180.0 / STEP_DEG) as i32).map(ring).collect()
});

/// About 1150.
pub fn all() -> Vec<Vec3> {
    RINGS.concat()
}

/// The place in [`all`] of the closest direction on the closest ring.
pub fn cell(direction: &Vec3) -> usize {
    let (azimuth_deg, elevation_deg) = azimuth_elevation_deg(direction);
    let ring = ((elevation_deg + 90.0) / STEP_DEG).round() as usize;
    let (first, count) = (RINGS[..ring].iter().map(Vec::len).sum::<usize>(), RINGS[ring].len());
    first + (azimuth_deg.rem_euclid(360.0) / 360.0 * count as f64).round() as usize % count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_direction_is_within_five_degrees_of_its_cell() {
        let directions = all();
        assert!(directions.iter().enumerate().all(|(index, direction)| cell(direction) == index));
        assert!(
            grid::fibonacci(3000)
                .iter()
                .all(|probe| probe.angle(&directions[cell(probe)]).to_degrees() < 5.0)
        );
    }
}
