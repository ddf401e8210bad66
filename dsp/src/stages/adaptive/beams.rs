//! The powers out of a few beamformers, kept up with a track's covariance.
//!
//! `uᴴ R u` takes the square of the inputs in products. But `R` only decays and gains a frame `z`, so the same power
//! follows from the last by `|uᴴ z|²`. A track asks for the same few directions frame after frame.

use super::manifold::Manifold;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Lanes, Vector};
use crate::spatial::Covariance;
use crate::spatial::bands::inner;

pub(super) struct Beams {
    /// For each beam, its direction among the manifold's if it is in use, and how many questions ago it was asked for.
    cells: Vec<(Option<usize>, u32)>,
    /// `[beam][band]`
    powers: Rows<Lanes>,
}

impl Beams {
    /// Keeps the `count` directions that were asked for last, in the lowest `bands`.
    pub fn new(count: usize, bands: usize) -> Self {
        Self { cells: vec![(None, 0); count], powers: Rows::new(count, bands) }
    }

    pub fn clear(&mut self) {
        self.cells.fill((None, 0));
    }

    /// Goes with each [`Covariance::add`].
    #[inline(always)]
    pub fn add<V: Vector>(
        &mut self,
        manifold: &Manifold,
        band: usize,
        memory: V,
        weight: V,
        z: &[ComplexLanes],
    ) {
        for ((cell, _), powers) in self.cells.iter().zip(self.powers.iter_mut()) {
            if let (Some(cell), Some(power)) = (*cell, powers.get_mut(band)) {
                let caught = inner::<V>(manifold.steering(cell, band), z).norm_sqr();
                *power = caught.mul_add(weight, V::load(power) * memory).lanes();
            }
        }
    }

    /// [`Covariance::power`] in the direction `cell`, for each band.
    #[inline(always)]
    pub fn powers<V: Vector>(
        &mut self,
        manifold: &Manifold,
        covariance: &Covariance,
        cell: usize,
    ) -> &[Lanes] {
        self.cells.iter_mut().for_each(|(_, age)| *age = age.saturating_add(1));
        let known = self.cells.iter().position(|&(kept, _)| kept == Some(cell));
        let beam =
            known.or_else(|| (0..self.cells.len()).max_by_key(|&beam| self.cells[beam].1)).unwrap_or(0);
        self.cells[beam] = (Some(cell), 0);
        if known.is_none() {
            for (band, power) in self.powers[beam].iter_mut().enumerate() {
                *power = covariance.power::<V>(band, manifold.steering(cell, band)).lanes();
            }
        }
        &self.powers[beam]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::{Bins, sphere};
    use crate::math::grid::{self, Grid};
    use crate::math::simd::{Kernel, LANES, Level};
    use crate::math::{C32, Random};

    struct EqualsTheCovariance<'a>(&'a Manifold);

    impl Kernel for EqualsTheCovariance<'_> {
        type Output = ();

        fn run<V: Vector>(self) {
            let (manifold, mut random) = (self.0, Random::new(1));
            let (mut covariance, mut beams) = (Covariance::new(2, manifold.inputs), Beams::new(3, 2));
            let mut frame = Rows::new(2, manifold.inputs);
            for _ in 0..40 {
                let noise = random.noise(64 * manifold.inputs, 1.0);
                frame
                    .gather(32, |bin, input| C32::new(noise[64 * input + bin], noise[64 * input + bin + 32]));
                for (band, z) in frame.iter().enumerate() {
                    covariance.add(band, V::splat(0.8), V::splat(0.5), z);
                    beams.add(manifold, band, V::splat(0.8), V::splat(0.5), z);
                }
                let cell = random.below(5);
                for (band, found) in beams.powers::<V>(manifold, &covariance, cell).iter().enumerate() {
                    let expected = covariance.power::<V>(band, manifold.steering(cell, band)).lanes();
                    // The covariance's entries are rounded to 1 part in 256, and the kept powers are not.
                    let bounds = (covariance.trace::<V>(band) * V::splat(1.0 / 256.0)).lanes();
                    assert!((0..LANES).all(|lane| (found[lane] - expected[lane]).abs() <= bounds[lane]));
                }
            }
        }
    }

    #[test]
    fn kept_and_new_directions_have_the_covariances_own_powers() {
        let (bins, grid) = (Bins::for_rate(8000.0), Grid::sphere(20));
        let points_m: Vec<_> = grid::fibonacci(6).iter().map(|direction| 0.08 * direction).collect();
        let responses = sphere::pressure(&bins, 0.08, &points_m, &grid.directions);
        let manifold = Manifold::new(&bins, &grid, &responses, None, 20.0);
        Level::available().for_each(|level| level.run(EqualsTheCovariance(&manifold)));
    }
}
