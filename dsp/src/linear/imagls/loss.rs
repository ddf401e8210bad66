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

use super::ild::Ild;
use crate::acoustics::{Bins, Spectra};
use crate::linear::magls::basis::{Basis, EarLanes};
use crate::math::C32;
use crate::math::simd::{ComplexLanes, Kernel, LANES, Lanes, Level, Vector};

/// The magnitude error that an ILD weight of 1 gives up.
const BUDGET_DB: f64 = 1.2;

/// At the budget, one more decibel of magnitude error must buy this share of MagLS's ILD error; and the
/// price grows by a factor of e over the next `PRICE_RISE_DB`.
const PRICE_PER_DB: f64 = 0.08;
const PRICE_RISE_DB: f64 = 0.15;

/// The weight of the filters' second difference over frequency. It grows with the fourth power of a
/// tap's distance from time zero, so it keeps the filters short, and true between the bins.
const ROUGHNESS: f32 = 0.15;

/// What the filters are asked to match, in a [`Basis`]'s directions.
pub(super) struct Aim<'a> {
    /// \[bin]\[ear]\[direction]
    pub hrtf: &'a Spectra,
    /// Each direction's share of the magnitude error.
    pub weights: &'a [f64],
    /// The ring of each of the last directions, and the ILD weight; `None` for MagLS alone.
    pub ild: Option<(&'a [usize], f64)>,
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
    budget_db: f64,
    heard: Vec<EarLanes>,
    errors: Vec<f32>,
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
            ild: aim.ild.map(|(rings, _)| Ild::new(bins, basis.bins(), aim.hrtf, rings)),
            budget_db: BUDGET_DB * aim.ild.map_or(0.0, |(_, weight)| weight.sqrt()),
        };
        Level::best().run(Listen { loss: &mut loss, point: reference.as_chunks().0 });
        // Each bin's error counts against MagLS's own there, so no bin is given up for the others.
        let free_bins = (basis.bins() - loss.cutoff_bin).max(1) as f32;
        for bin in 0..basis.bins() {
            loss.bin_weights[bin] =
                1.0 / (free_bins * loss.errors[bin].max(3e-3 * loss.powers[bin]).max(1e-6));
        }
        if let Some(ild) = &mut loss.ild {
            ild.calibrate();
        }
        loss
    }

    /// Scales the magnitude error that may be given up for the ILD.
    pub fn scale_budget(&mut self, factor: f64) {
        self.budget_db *= factor;
    }

    /// How many of the unknowns, from the first on, belong to bins below the cutoff.
    pub fn coordinates_below_cutoff(&self) -> usize {
        2 * self.basis.inputs * self.cutoff_bin
    }

    /// The loss at `point`. Writes ∂/∂Re + i ∂/∂Im.
    pub fn evaluate(&mut self, point: &[C32], gradient: &mut [C32]) -> f64 {
        let (pairs, level) = (point.as_chunks().0, Level::best());
        level.run(Listen { loss: self, point: pairs });
        gradient.fill(C32::ZERO);
        let weighted = self.errors.iter().zip(&self.bin_weights).skip(self.cutoff_bin);
        let magnitude = weighted.map(|(error, weight)| f64::from(error * weight)).sum::<f64>();
        // With the cutoff above the whole band there is no such error, and its logarithm must stay finite.
        let magnitude = (magnitude + self.roughness(pairs, gradient.as_chunks_mut().0)).max(1e-12);

        // `slope` is the derivative of the loss by the magnitude error.
        let (mut value, slope) = match &mut self.ild {
            Some(ild) => {
                let excess = (10.0 * magnitude.log10() - self.budget_db) / PRICE_RISE_DB;
                // Past the knee the price stays level, so a wild step cannot overflow.
                let knee = excess.min(4.0);
                let price = PRICE_PER_DB * knee.exp();
                let value = ild.differentiate() + price * PRICE_RISE_DB * (1.0 + excess - knee);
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
        let held = self.coordinates_below_cutoff();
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
            ild.clear();
        }
        for (bin, z) in self.point.chunks_exact(basis.inputs).enumerate() {
            let heard = &mut heard[bin * basis.groups..][..basis.groups];
            basis.synthesise::<V>(bin, z, heard);
            let mut agreement = V::zero();
            for (group, (heard, levels)) in heard.iter().zip(&levels[bin * basis.groups..]).enumerate() {
                for ear in 0..2 {
                    let power = heard[ear].load::<V>().norm_sqr();
                    agreement = power.sqrt().mul_add(V::load(&levels[ear]), agreement);
                    if let Some(ild) = ild {
                        ild.add_power(bin, group, ear, power);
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
                    if let Some(ild) = ild {
                        pull = pull + ild.pull(bin, group, ear);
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
