//! Sets of directions.

use super::{Vec3, direction};

/// `count` directions that each stand for the same area of the sphere.
pub fn fibonacci(count: usize) -> Vec<Vec3> {
    let golden_angle_deg = 180.0 * (3.0 - 5f64.sqrt());
    let point = |index: f64| {
        direction(index * golden_angle_deg, (1.0 - 2.0 * index / count as f64).asin().to_degrees())
    };
    (0..count).map(|index| point(index as f64 + 0.5)).collect()
}

/// `count` directions round a circle of constant elevation, counter-clockwise from the front.
pub fn ring(count: usize, elevation_deg: f64) -> Vec<Vec3> {
    (0..count).map(|index| direction(360.0 * index as f64 / count as f64, elevation_deg)).collect()
}

/// The index of the direction closest to `target`; 0 if there are none.
pub fn nearest(directions: &[Vec3], target: &Vec3) -> usize {
    let closeness = directions.iter().map(|candidate| candidate.dot(target)).enumerate();
    closeness.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}

/// Directions with the share of the sphere that each stands for.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    /// Unit vectors.
    pub directions: Vec<Vec3>,
    /// One for each direction. They sum to 1, so a regulariser means the same on any grid.
    pub weights: Vec<f64>,
}

impl Grid {
    /// Scales the weights to sum to 1.
    pub fn new(directions: Vec<Vec3>, mut weights: Vec<f64>) -> Self {
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { directions, weights }
    }

    /// Every direction counts the same.
    pub fn even(directions: Vec<Vec3>) -> Self {
        let weights = vec![1.0; directions.len()];
        Self::new(directions, weights)
    }

    /// The whole sphere, evenly.
    pub fn sphere(count: usize) -> Self {
        Self::even(fibonacci(count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::harmonics;

    #[test]
    fn the_fibonacci_grid_integrates_harmonics() {
        let grid = Grid::sphere(1000);
        let values: Vec<_> = grid.directions.iter().map(|d| harmonics::n3d(3, d)).collect();
        for (a, b) in (0..16).flat_map(|a| (0..16).map(move |b| (a, b))) {
            let product: f64 = values.iter().zip(&grid.weights).map(|(y, w)| w * y[a] * y[b]).sum();
            assert!((product - f64::from(a == b)).abs() < 2e-3, "channels {a} and {b}");
        }
    }
}
