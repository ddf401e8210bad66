//! What the linear filters do, in the terms of the analysis.

use super::coherence::DiffuseEars;
use super::manifold::Manifold;
use super::target::{BandHrtf, Target};
use crate::acoustics::Spectra;
use crate::math::simd::{ComplexLanes, Kernel, Lanes, Level, Vector};
use crate::math::{Orientation, Rows};
use crate::spatial::bands::{TINY, transform};

/// The filters' fit to the ears is sampled in about this many directions.
const PROBES: usize = 100;

pub(super) struct LinearResponse {
    /// `[band][output · inputs + input]`: from whitened inputs to outputs.
    pub filters: Rows<ComplexLanes>,
    /// `[band][ear]`: the share of an ear's pattern of magnitudes over direction that the filters miss, at
    /// their best gain.
    pub misfit: Vec<[Lanes; 2]>,
    /// In the first band, where phase is a cue, the share of the ears' signals that they miss.
    pub bass_error: Lanes,
    /// For each band, the matrix that gives diffuse sound the right coherence between the ears.
    pub diffuse_mixing: Vec<[ComplexLanes; 4]>,
    /// The filters as they were given.
    given: Rows<ComplexLanes>,
}

impl LinearResponse {
    pub fn new(manifold: &Manifold, outputs: usize) -> Self {
        let bands = manifold.bands.len();
        let given = Rows::new(bands, outputs * manifold.inputs);
        Self {
            filters: given.clone(),
            misfit: vec![Default::default(); bands],
            bass_error: Lanes::ZERO,
            diffuse_mixing: vec![Default::default(); bands],
            given,
        }
    }

    /// Takes `filters`, \[bin]\[output]\[input], that were made for `head`.
    pub fn follow(
        &mut self,
        level: Level,
        manifold: &Manifold,
        target: &Target,
        filters: &Spectra,
        head: Orientation,
    ) {
        let (values, count) = (filters.values(), filters.rows() * filters.columns());
        self.given.gather(filters.bins(), |bin, filter| values[bin * count + filter]);
        level.run(Follow { linear: self, manifold, target, head });
    }

    #[inline(always)]
    fn measure_misfit<V: Vector>(&mut self, manifold: &Manifold, ears: &BandHrtf, head: Orientation) {
        // Sums over the probes of |found| |true|, |found|² and |true|².
        let mut sums = [[[V::splat(1e-12); 3]; 2]; Manifold::MOST_BANDS];
        let (mut found, mut bass_error) = ([ComplexLanes::ZERO; 2], V::zero());
        for &probe in manifold.search_cells.iter().step_by(manifold.search_cells.len().div_ceil(PROBES)) {
            let entry = ears.nearest(&head.inverse().rotate(&manifold.directions[probe]));
            for (band, beam) in manifold.beams[probe].iter().enumerate() {
                transform::<V>(&self.filters[band], manifold.steering(probe, band), &mut found);
                let amplitude = V::splat(1.0) / (V::load(&beam.pressure) + V::splat(TINY.sqrt()));
                for (ear, [both, own, other]) in sums[band].iter_mut().enumerate() {
                    let (found, truth) =
                        (found[ear].load().scale(amplitude), ears.response(entry, band)[ear].load());
                    if band == 0 {
                        bass_error = bass_error + (found - truth).norm_sqr();
                    }
                    let (found, truth) = (found.norm_sqr(), truth.norm_sqr());
                    (*both, *own, *other) = (*both + (found * truth).sqrt(), *own + found, *other + truth);
                }
            }
        }
        for (misfit, sums) in self.misfit.iter_mut().flatten().zip(sums.as_flattened()) {
            let [both, own, other] = *sums;
            *misfit = (V::splat(1.0) - both * both / (own * other)).lanes();
        }
        self.bass_error = (bass_error / (sums[0][0][2] + sums[0][1][2])).lanes();
    }
}

struct Follow<'a> {
    linear: &'a mut LinearResponse,
    manifold: &'a Manifold,
    target: &'a Target,
    head: Orientation,
}

impl Kernel for Follow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { linear, manifold, target, head } = self;
        for band in 0..manifold.bands.len() {
            let rows = linear.filters[band].chunks_mut(manifold.inputs);
            for (row, given) in rows.zip(linear.given[band].chunks(manifold.inputs)) {
                transform::<V>(&manifold.unwhitener[band], given, row);
            }
        }
        if let Target::Ears(ears) = target {
            linear.measure_misfit::<V>(manifold, ears, head);
            for (band, mixing) in linear.diffuse_mixing.iter_mut().enumerate() {
                let found = DiffuseEars::through::<V>(&linear.filters[band], &manifold.diffuse_powers[band]);
                *mixing = found.mixing_to::<V>(&ears.diffuse[band]);
            }
        }
    }
}
