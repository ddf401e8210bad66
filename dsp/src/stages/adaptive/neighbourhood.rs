//! The directions round one point of a grid, and where a peak lies between them.

use nalgebra::{Matrix2, SMatrix, SVector, Vector2};

use crate::math::Vec3;

/// Enough to surround a point, and to fit a paraboloid to.
pub const NEIGHBOURS: usize = 6;

pub struct Neighbourhood {
    /// The closest other directions. The centre stands in where a grid has too few.
    pub indices: [usize; NEIGHBOURS],
    centre: Vec3,
    /// The tangent plane's x and y, as long as the way to the closest neighbour.
    axes: [Vec3; 2],
    /// From the neighbours' heights to the least-squares coefficients of x, y, x², xy and y².
    fit: SMatrix<f32, 5, NEIGHBOURS>,
}

impl Neighbourhood {
    pub fn new(directions: &[Vec3], index: usize) -> Self {
        let centre = directions[index];
        let mut closest = [(f64::NEG_INFINITY, index); NEIGHBOURS];
        for (other, direction) in directions.iter().enumerate() {
            if direction.dot(&centre) > closest[0].0 && other != index {
                closest[0] = (direction.dot(&centre), other);
                closest.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
        }
        let indices = closest.map(|(_, other)| other);
        let across = centre.cross(&directions[indices[NEIGHBOURS - 1]]);
        let axes = [across.cross(&centre), across];
        let terms = SMatrix::<f64, NEIGHBOURS, 5>::from_fn(|neighbour, term| {
            let [x, y] =
                axes.map(|axis| axis.dot(&directions[indices[neighbour]]) / axis.norm_squared().max(1e-12));
            [x, y, x * x, x * y, y * y][term]
        });
        // On a ring of directions, nothing is known of y, and the small diagonal leaves its terms zero.
        let normal = terms.transpose() * terms + SMatrix::identity() * 1e-6;
        let fit = normal.try_inverse().unwrap_or_default() * terms.transpose();
        Self { indices, centre, axes, fit: fit.cast() }
    }

    /// The top of the paraboloid through the centre and its neighbours, whose `heights` above it are negative.
    pub fn peak(&self, heights: [f32; NEIGHBOURS]) -> Vec3 {
        let [x, y, xx, xy, yy] = (self.fit * SVector::from(heights)).cast::<f64>().into();
        // A little extra curvature keeps the peak of a ridge near the centre.
        let damping = 0.02 * (xx + yy);
        let curvature = Matrix2::new(2.0 * xx + damping, xy, xy, 2.0 * yy + damping);
        let is_peak = damping < 0.0 && curvature.determinant() > 0.0;
        let Some(inverse) = curvature.try_inverse().filter(|_| is_peak) else { return self.centre };
        let offset = (-inverse * Vector2::new(x, y)).cap_magnitude(1.0);
        (self.centre + self.axes[0] * offset.x + self.axes[1] * offset.y).normalize()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Random, direction, grid};

    #[test]
    fn a_peak_is_found_between_the_points_of_a_sphere_and_of_a_ring() {
        let mut random = Random::new(1);
        let (sphere, ring) = (grid::fibonacci(2000), grid::ring(60, 0.0));
        for _ in 0..100 {
            for (grid, peak) in
                [(&sphere, random.direction()), (&ring, direction(random.range(0.0, 360.0), 0.0))]
            {
                let cell = grid::nearest(grid, &peak);
                let neighbourhood = Neighbourhood::new(grid, cell);
                let heights = neighbourhood.indices.map(|other| (grid[other] - grid[cell]).dot(&peak) as f32);
                let error_deg = neighbourhood.peak(heights).angle(&peak).to_degrees();
                assert!(error_deg < 0.2, "{error_deg}° at {peak:?}");
            }
        }
    }
}
