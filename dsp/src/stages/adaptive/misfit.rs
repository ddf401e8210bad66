//! How well the linear filters fit the ears, sampled in some directions.

use super::manifold::Manifold;
use super::target::BandHrtf;
use crate::math::simd::{ComplexLanes, Kernel, Lanes, Level, Vector};
use crate::math::{Orientation, Rows};
use crate::spatial::bands::{TINY, transform};

/// A round samples about this many directions, in steps of this many.
const PROBES: usize = 100;
const STEP_PROBES: usize = 10;

/// The fit changes slowly as the head turns, and is sampled again only after this angle.
const ROUND_DEG: f64 = 8.0;

pub(super) struct Misfit {
    /// `[band][ear]`: the share of an ear's pattern of magnitudes over direction that the filters miss, at
    /// their best gain.
    pub magnitudes: Vec<[Lanes; 2]>,
    /// In the first band, where phase is a cue, the share of the ears' signals that they miss.
    pub bass: Lanes,
    /// Among the manifold's directions.
    probes: Vec<usize>,
    /// The head at the start of the last round, and how many of its probes are done.
    head: Option<Orientation>,
    done: usize,
    /// The round's sums so far: `[band][ear]` of |found| |true|, |found|² and |true|², and in the bass of |found − true|².
    sums: Vec<[[Lanes; 3]; 2]>,
    bass_sum: Lanes,
}

impl Misfit {
    pub fn new(manifold: &Manifold) -> Self {
        let (bands, cells) = (manifold.bands.len(), &manifold.search_cells);
        let probes: Vec<_> = cells.iter().copied().step_by(cells.len().div_ceil(PROBES)).collect();
        Self {
            magnitudes: vec![Default::default(); bands],
            bass: Lanes::ZERO,
            head: None,
            done: probes.len(),
            probes,
            sums: vec![Default::default(); bands],
            bass_sum: Lanes::ZERO,
        }
    }

    pub fn reset(&mut self) {
        (self.head, self.done) = (None, self.probes.len());
    }

    /// Asks for another round, though the head has not turned.
    pub fn expire(&mut self) {
        self.head = None;
    }

    /// Takes the next step of a round if one is due, and says whether more are to come. `filters`, `[band][ear · inputs + input]`, act on
    /// whitened inputs, and are for `head`.
    pub fn step(
        &mut self,
        level: Level,
        manifold: &Manifold,
        ears: &BandHrtf,
        filters: &Rows<ComplexLanes>,
        head: Orientation,
    ) -> bool {
        if self.done == self.probes.len() && self.head.is_none_or(|last| last.angle_to_deg(head) > ROUND_DEG)
        {
            (self.head, self.done, self.bass_sum) = (Some(head), 0, Lanes::ZERO);
            self.sums.fill([[Lanes([1e-12; _]); 3]; 2]);
        }
        if self.done < self.probes.len() {
            level.run(Step { misfit: self, manifold, ears, filters, head });
        }
        self.done < self.probes.len()
    }
}

struct Step<'a> {
    misfit: &'a mut Misfit,
    manifold: &'a Manifold,
    ears: &'a BandHrtf,
    filters: &'a Rows<ComplexLanes>,
    head: Orientation,
}

impl Kernel for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { misfit, manifold, ears, filters, head } = self;
        let Misfit { magnitudes, bass, probes, done, sums, bass_sum, .. } = misfit;
        let mut found = [ComplexLanes::ZERO; 2];
        for &probe in probes[*done..].iter().take(STEP_PROBES) {
            let entry = ears.nearest(&head.inverse().rotate(&manifold.directions[probe]));
            for (band, beam) in manifold.beams[probe].iter().enumerate() {
                transform::<V>(&filters[band], manifold.steering(probe, band), &mut found);
                let amplitude = V::splat(1.0) / (V::load(&beam.pressure) + V::splat(TINY.sqrt()));
                for ((sums, found), truth) in sums[band].iter_mut().zip(found).zip(ears.response(entry, band))
                {
                    let (found, truth) = (found.load().scale(amplitude), truth.load());
                    if band == 0 {
                        *bass_sum = (V::load(bass_sum) + (found - truth).norm_sqr()).lanes();
                    }
                    let (found, truth) = (found.norm_sqr(), truth.norm_sqr());
                    for (sum, term) in sums.iter_mut().zip([(found * truth).sqrt(), found, truth]) {
                        *sum = (V::load(sum) + term).lanes();
                    }
                }
            }
        }
        *done = probes.len().min(*done + STEP_PROBES);
        if *done == probes.len() {
            for (missed, [both, own, other]) in magnitudes.iter_mut().flatten().zip(sums.as_flattened()) {
                *missed =
                    (V::splat(1.0) - V::load(both) * V::load(both) / (V::load(own) * V::load(other))).lanes();
            }
            *bass = (V::load(bass_sum) / (V::load(&sums[0][0][2]) + V::load(&sums[0][1][2]))).lanes();
        }
    }
}
