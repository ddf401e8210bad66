//! The interaural coherence of diffuse sound.
//!
//! When the head has turned, the linear filters draw both ears from the same few microphones, and reverberation
//! collapses into the head. Mixing the two ears mends that. With C their coherence matrix in a diffuse field and T a
//! real head's, the matrix closest to the identity that has M C Mᴴ = T is the geometric mean of C⁻¹ and T. For two
//! channels that is a multiple of √det T · adj C + √det C · T. See Vilkamo, Bäckström and Kuntz, "Optimized covariance
//! domain framework for time-frequency processing of spatial audio".

use crate::math::simd::{ComplexLanes, ComplexVector, Lanes, Vector};
use crate::spatial::bands::TINY;

/// No coherence is taken to be more than this, which bounds the boost of the ears' difference at 9 dB.
const MOST_COHERENCE: f32 = 0.97;

/// A model of a real device misses the coherence by about this much, so smaller errors are mostly left alone.
const UNCERTAINTY: f32 = 0.15;

/// The covariance of two ears in a diffuse field, over one band.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct DiffuseEars {
    pub powers: [Lanes; 2],
    /// The left ear's signal times the conjugate of the right's.
    pub cross: ComplexLanes,
}

impl DiffuseEars {
    /// Through `filters`, `[ear · modes + mode]`, from uncorrelated modes of these `powers`.
    #[inline(always)]
    pub fn through<V: Vector>(filters: &[ComplexLanes], powers: &[Lanes]) -> Self {
        let (mut left_power, mut right_power, mut cross) = (V::zero(), V::zero(), ComplexVector::zero());
        for ((left, right), power) in filters.iter().zip(&filters[powers.len()..]).zip(powers) {
            let (left, right, power) = (left.load::<V>(), right.load::<V>(), V::load(power));
            left_power = left.norm_sqr().mul_add(power, left_power);
            right_power = right.norm_sqr().mul_add(power, right_power);
            cross = right.conj_mul(left).scale_add(power, cross);
        }
        Self { powers: [left_power.lanes(), right_power.lanes()], cross: cross.lanes() }
    }

    #[inline(always)]
    fn level<V: Vector>(&self, ear: usize) -> V {
        (V::load(&self.powers[ear]) + V::splat(TINY)).sqrt()
    }

    #[inline(always)]
    fn coherence<V: Vector>(&self) -> ComplexVector<V> {
        self.cross.load().scale(V::splat(MOST_COHERENCE) / (self.level::<V>(0) * self.level(1)))
    }

    /// M, by rows. It gives these ears the coherence of `target`, and keeps their powers.
    #[inline(always)]
    pub fn mixing_to<V: Vector>(&self, target: &Self) -> [ComplexLanes; 4] {
        let found = self.coherence::<V>();
        let error = target.coherence::<V>() - found;
        let certainty = error.norm_sqr() / (error.norm_sqr() + V::splat(UNCERTAINTY * UNCERTAINTY));
        let wanted = error.scale_add(certainty, found);
        let found_root = (V::splat(1.0) - found.norm_sqr()).sqrt();
        let wanted_root = (V::splat(1.0) - wanted.norm_sqr()).sqrt();
        let (own, other) = (found_root + wanted_root, wanted.scale(found_root) - found.scale(wanted_root));
        let scale = (own * (own + V::splat(2.0) * other.conj_mul(found).re) + other.norm_sqr()).recip_sqrt();

        let (own, balance) =
            (ComplexVector { re: own * scale, im: V::zero() }, self.level::<V>(0) / self.level(1));
        let mirrored = ComplexVector { re: other.re, im: -other.im };
        [
            own.lanes(),
            other.scale(scale * balance).lanes(),
            mirrored.scale(scale / balance).lanes(),
            own.lanes(),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::C32;
    use crate::math::simd::{Kernel, LANES, Level};

    struct Mixes;

    impl Kernel for Mixes {
        type Output = ();

        fn run<V: Vector>(self) {
            let cells = |values: [C32; 4]| values.map(|value| ComplexVector::<V>::splat(value).lanes());
            let ears = |filters| DiffuseEars::through::<V>(&cells(filters), &[Lanes([1.0; LANES]); 2]);
            let filters = [C32::new(2.0, 0.0), C32::new(0.0, 1.0), C32::new(0.4, 0.3), C32::new(0.2, 0.1)];
            let (found, target) = (ears(filters), ears([C32::ONE, C32::ZERO, C32::new(-0.3, 0.1), C32::ONE]));
            let matrix = found.mixing_to::<V>(&target).map(|cell| cell.get(0));
            let mixed = ears(std::array::from_fn(|at| {
                (0..2).map(|ear| matrix[at / 2 * 2 + ear] * filters[ear * 2 + at % 2]).sum()
            }));
            let error =
                |ears: DiffuseEars| (ears.coherence::<V>() - target.coherence()).norm_sqr().lanes()[0].sqrt();
            assert!(error(found) > 1.0 && error(mixed) < 0.12, "{} became {}", error(found), error(mixed));
            assert!((0..2).all(|ear| (mixed.powers[ear][0] / found.powers[ear][0] - 1.0).abs() < 0.12));
        }
    }

    #[test]
    fn mixing_gives_the_coherence_of_the_target_and_keeps_the_powers() {
        Level::available().for_each(|level| level.run(Mixes));
    }
}
