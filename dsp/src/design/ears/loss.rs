//! The losses of Berebi et al., "Neural Network Solvers for Binaural Encoding with Perception-Based
//! Losses", with their gradients.
//!
//! The unknowns are a [`Basis`]'s coordinates z, as \[bin]\[input]\[ear]. With ĥ = z U, whitening makes
//! the noise term ‖z‖² − Σ w |ĥ|², so a bin's magnitude error and noise together are
//!
//! ```text
//! Σ w (|ĥ| − |h|)² + noise = ‖z‖² − 2 Σ w |ĥ| |h| + Σ w |h|²
//! ```
//!
//! The paper adds the ILD error with a fixed factor, whose effect depends on the array and the head.
//! Here the factor rises steeply once the magnitude error has grown by a set number of decibels over
//! MagLS's, so that one ILD weight strikes the same bargain everywhere.

use std::f32::consts::LN_10;

use super::basis::{Basis, EarLanes};
use crate::acoustics::{Bins, Spectra, hearing};
use crate::math::C32;
use crate::math::simd::{ComplexLanes, Kernel, LANES, Lanes, Level, Vector};

/// The magnitude error that an ILD weight of 1 gives up.
const BUDGET_DB: f64 = 1.15;

/// At the budget, one more decibel of magnitude error must buy this share of MagLS's ILD error; and the
/// price grows by a factor of e over the next `STIFFNESS_DB`.
const PRICE_PER_DB: f64 = 0.08;
const STIFFNESS_DB: f64 = 0.15;

/// The ILD error counts by its absolute value, rounded off below this.
const ILD_KNEE_DB: f32 = 0.3;

/// The weight of the filters' second difference over frequency. It grows with the fourth power of a
/// tap's distance from time zero, so it keeps the filters short, and true between the bins.
const ROUGHNESS: f32 = 0.05;

/// What the filters are asked to match, in a [`Basis`]'s directions.
pub(super) struct Aim<'a> {
    /// \[bin]\[ear]\[direction]
    pub hrtf: &'a Spectra,
    /// Each direction's share of the magnitude error.
    pub weights: &'a [f64],
    /// Each direction's share of the ILD error, and the ILD weight; `None` for MagLS alone.
    pub ild: Option<(&'a [f64], f64)>,
    /// Bins below this stay at the least-squares fit.
    pub cutoff_bin: usize,
}

/// One loss, with room to evaluate it.
pub(super) struct Loss<'a> {
    basis: &'a Basis,
    cutoff_bin: usize,
    /// The closed-form solution, which errors are measured against.
    reference: Vec<C32>,
    /// w |h|, as \[bin]\[group]\[ear].
    levels: Vec<[Lanes; 2]>,
    /// For each bin, Σ w |h|² of both ears, and the weight of its error.
    powers: Vec<f32>,
    bin_weights: Vec<f32>,
    /// The diffuse-field power of each input, for the roughness.
    input_powers: Vec<f32>,
    ild: Option<Ild>,
    heard: Vec<EarLanes>,
    errors: Vec<f32>,
}

/// The ILD's part of the loss. Vectors over directions are \[band]\[group].
struct Ild {
    /// For each bin, the bands that it lies in and their gains.
    bands_of_bin: Vec<Vec<(usize, f32)>>,
    truth_db: Vec<Lanes>,
    weights: Vec<Lanes>,
    /// Groups before this have no weight, and are left out.
    first_group: usize,
    /// Each ear's power in each band; then the derivative of the error by it.
    powers: Vec<[Lanes; 2]>,
    budget_db: f64,
    /// MagLS's error.
    unit_db: f64,
}

impl<'a> Loss<'a> {
    pub fn new(basis: &'a Basis, bins: &Bins, aim: &Aim, reference: &[C32], input_powers: Vec<f32>) -> Self {
        let mut levels = vec![[Lanes::ZERO; 2]; basis.bins() * basis.groups];
        let mut powers = vec![0.0; basis.bins()];
        for (bin, ear) in (0..basis.bins()).flat_map(|bin| [(bin, 0), (bin, 1)]) {
            for (q, (value, &weight)) in aim.hrtf.row(bin, ear).iter().zip(aim.weights).enumerate() {
                levels[bin * basis.groups + q / LANES][ear][q % LANES] =
                    weight as f32 * value.norm_sqr().sqrt();
                powers[bin] += weight as f32 * value.norm_sqr();
            }
        }
        let mut loss = Self {
            basis,
            cutoff_bin: aim.cutoff_bin.min(basis.bins()),
            reference: reference.to_vec(),
            heard: vec![[ComplexLanes::ZERO; 2]; levels.len()],
            levels,
            bin_weights: vec![0.0; basis.bins()],
            errors: vec![0.0; basis.bins()],
            powers,
            input_powers,
            ild: aim.ild.map(|(weights, weight)| Ild::new(basis, bins, aim.hrtf, weights, weight)),
        };
        Level::best().run(Listen { loss: &mut loss, point: reference.as_chunks().0 });
        // Each bin's error counts against MagLS's own there, so no bin is given up for the others.
        let free_bins = (basis.bins() - loss.cutoff_bin).max(1) as f32;
        for bin in 0..basis.bins() {
            loss.bin_weights[bin] =
                1.0 / (free_bins * loss.errors[bin].max(3e-3 * loss.powers[bin]).max(1e-6));
        }
        if let Some(ild) = &mut loss.ild {
            ild.unit_db = ild.error_db().max(1e-3);
        }
        loss
    }

    /// The loss at `point`. Writes ∂/∂Re + i ∂/∂Im.
    pub fn evaluate(&mut self, point: &[C32], gradient: &mut [C32]) -> f64 {
        let (pairs, level) = (point.as_chunks().0, Level::best());
        level.run(Listen { loss: self, point: pairs });
        gradient.fill(C32::ZERO);
        let weighted = self.errors.iter().zip(&self.bin_weights).skip(self.cutoff_bin);
        let magnitude = weighted.map(|(error, weight)| f64::from(error * weight)).sum::<f64>();
        let magnitude = magnitude + self.roughness(pairs, gradient.as_chunks_mut().0);

        // `slope` is the derivative of the loss by the magnitude error.
        let (mut value, slope) = match &mut self.ild {
            Some(ild) => {
                let excess = (10.0 * magnitude.log10() - ild.budget_db) / STIFFNESS_DB;
                // Past the knee the price stays level, so a wild step cannot overflow.
                let knee = excess.min(4.0);
                let price = PRICE_PER_DB * knee.exp();
                let value = ild.error_db() / ild.unit_db + price * STIFFNESS_DB * (1.0 + excess - knee);
                (value, price * 10.0 / (magnitude * std::f64::consts::LN_10))
            }
            None => (magnitude, 1.0),
        };
        gradient.iter_mut().for_each(|part| *part *= slope as f32);
        level.run(Descend {
            loss: self,
            point: pairs,
            slope: slope as f32,
            gradient: gradient.as_chunks_mut().0,
        });

        // Below the cutoff the complex error is the squared distance from its own minimum.
        let held = 2 * self.basis.inputs * self.cutoff_bin;
        for ((part, z), best) in gradient[..held].iter_mut().zip(point).zip(&self.reference) {
            value += f64::from((z - best).norm_sqr());
            *part += 2.0 * (z - best);
        }
        value
    }

    /// The roughness of the filters above the cutoff. Adds its gradient.
    fn roughness(&self, point: &[[C32; 2]], gradient: &mut [[C32; 2]]) -> f64 {
        let (inputs, bins) = (self.basis.inputs, self.basis.bins());
        let mut total = 0.0;
        let mut filters = vec![C32::ZERO; bins * inputs];
        for ear in 0..2 {
            for (bin, filter) in filters.chunks_mut(inputs).enumerate() {
                self.basis.write_filter(bin, &point[bin * inputs..][..inputs], ear, filter);
            }
            let mut pulls = vec![C32::ZERO; filters.len()];
            for bin in self.cutoff_bin.max(1)..bins - 1 {
                for (at, power) in (bin * inputs..).zip(&self.input_powers) {
                    let weight = ROUGHNESS * power * self.bin_weights[bin];
                    let bend = filters[at - inputs] - 2.0 * filters[at] + filters[at + inputs];
                    total += f64::from(weight * bend.norm_sqr());
                    for (at, factor) in [(at - inputs, 2.0), (at, -4.0), (at + inputs, 2.0)] {
                        pulls[at] += factor * weight * bend;
                    }
                }
            }
            for (bin, (pull, gradient)) in pulls.chunks(inputs).zip(gradient.chunks_mut(inputs)).enumerate() {
                self.basis.add_filter_gradient(bin, pull, ear, gradient);
            }
        }
        total
    }
}

impl Ild {
    fn new(basis: &Basis, bins: &Bins, hrtf: &Spectra, direction_weights: &[f64], weight: f64) -> Self {
        let bands = hearing::ild_bands(bins);
        let bands_of = |bin: usize| {
            (0..).zip(&bands).map(|(band, gains)| (band, gains[bin] as f32)).filter(|b| b.1 > 1e-4).collect()
        };
        let bands_of_bin: Vec<Vec<_>> = (0..basis.bins()).map(bands_of).collect();
        let width = basis.groups * LANES;
        let mut powers = vec![[1e-12; 2]; bands.len() * width];
        for (bin, bands) in bands_of_bin.iter().enumerate() {
            for (&(band, gain), ear) in bands.iter().flat_map(|band| [(band, 0), (band, 1)]) {
                let pairs = powers[band * width..].iter_mut().zip(hrtf.row(bin, ear));
                pairs.for_each(|(power, value)| power[ear] += gain * value.norm_sqr());
            }
        }
        let truth_db = powers
            .as_chunks::<LANES>()
            .0
            .iter()
            .map(|group| Lanes(group.map(|[left, right]| 10.0 * (left / right).log10())));
        let mut weights = vec![Lanes::ZERO; basis.groups];
        for (lane, weight) in Lanes::flatten_mut(&mut weights).iter_mut().zip(direction_weights) {
            *lane = (weight / bands.len() as f64) as f32;
        }
        Self {
            bands_of_bin,
            truth_db: truth_db.collect(),
            first_group: weights.iter().take_while(|&&lanes| lanes == Lanes::ZERO).count(),
            weights,
            powers: vec![[Lanes::ZERO; 2]; bands.len() * basis.groups],
            budget_db: BUDGET_DB * weight.sqrt(),
            unit_db: 1.0,
        }
    }

    /// The mean error of `powers`, which it replaces by twice the loss's derivatives.
    fn error_db(&mut self) -> f64 {
        let (mut total, unit_db) = (0.0, self.unit_db as f32);
        for (([left, right], truth_db), weights) in
            self.powers.iter_mut().zip(&self.truth_db).zip(self.weights.iter().cycle())
        {
            for lane in 0..LANES {
                if weights[lane] == 0.0 {
                    (left[lane], right[lane]) = (0.0, 0.0);
                    continue;
                }
                let miss_db = 10.0 / LN_10 * (left[lane] / right[lane]).ln() - truth_db[lane];
                let rounded_db = (miss_db * miss_db + ILD_KNEE_DB * ILD_KNEE_DB).sqrt();
                total += f64::from(weights[lane] * rounded_db);
                let slope = 20.0 / LN_10 * weights[lane] * miss_db / (rounded_db * unit_db);
                (left[lane], right[lane]) = (slope / left[lane], -slope / right[lane]);
            }
        }
        total
    }
}

/// The forward pass: what is heard, each bin's magnitude error, and each band's power.
struct Listen<'a, 'b> {
    loss: &'a mut Loss<'b>,
    point: &'a [[C32; 2]],
}

impl Kernel for Listen<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Loss { basis, levels, powers, ild, heard, errors, .. } = self.loss;
        if let Some(ild) = ild {
            ild.powers.fill([Lanes([1e-12; LANES]); 2]);
        }
        for (bin, z) in self.point.chunks_exact(basis.inputs).enumerate() {
            let heard = &mut heard[bin * basis.groups..][..basis.groups];
            basis.synthesise::<V>(bin, z, heard);
            let mut agreement = V::zero();
            for (group, (heard, levels)) in heard.iter().zip(&levels[bin * basis.groups..]).enumerate() {
                for ear in 0..2 {
                    let power = heard[ear].load::<V>().norm_sqr();
                    agreement = power.sqrt().mul_add(V::load(&levels[ear]), agreement);
                    let Some(ild) = ild.as_mut().filter(|ild| group >= ild.first_group) else { continue };
                    for &(band, gain) in &ild.bands_of_bin[bin] {
                        let sum = &mut ild.powers[band * basis.groups + group][ear];
                        *sum = power.mul_add(V::splat(gain), V::load(sum)).lanes();
                    }
                }
            }
            errors[bin] =
                z.as_flattened().iter().map(C32::norm_sqr).sum::<f32>() - 2.0 * agreement.sum() + powers[bin];
        }
    }
}

/// The backward pass. Each ĥ is pulled along itself, by its magnitude error and by its bands' ILD errors.
struct Descend<'a, 'b> {
    loss: &'a mut Loss<'b>,
    point: &'a [[C32; 2]],
    slope: f32,
    gradient: &'a mut [[C32; 2]],
}

impl Kernel for Descend<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Loss { basis, levels, bin_weights, ild, heard, cutoff_bin, .. } = self.loss;
        let mut pulls = vec![[C32::ZERO; 2]; basis.inputs];
        for bin in 0..basis.bins() {
            let weight = if bin < *cutoff_bin { 0.0 } else { 2.0 * self.slope * bin_weights[bin] };
            let heard = &mut heard[bin * basis.groups..][..basis.groups];
            for (group, (heard, levels)) in heard.iter_mut().zip(&levels[bin * basis.groups..]).enumerate() {
                for ear in 0..2 {
                    let value = heard[ear].load::<V>();
                    let mut pull = V::splat(-weight)
                        * V::load(&levels[ear])
                        * (value.norm_sqr() + V::splat(1e-20)).recip_sqrt();
                    if let Some(ild) = ild.as_ref().filter(|ild| group >= ild.first_group) {
                        for &(band, gain) in &ild.bands_of_bin[bin] {
                            pull = V::load(&ild.powers[band * basis.groups + group][ear])
                                .mul_add(V::splat(gain), pull);
                        }
                    }
                    heard[ear] = value.scale(pull).lanes();
                }
            }
            basis.project::<V>(bin, heard, &mut pulls);
            for ((part, pull), z) in self.gradient[bin * basis.inputs..]
                .iter_mut()
                .zip(&pulls)
                .zip(&self.point[bin * basis.inputs..])
            {
                (0..2).for_each(|ear| part[ear] += pull[ear] + weight * z[ear]);
            }
        }
    }
}
