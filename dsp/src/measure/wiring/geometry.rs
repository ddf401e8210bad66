//! Whether the coherence between the microphones is that of an array.
//!
//! In the bass, sound from any direction reaches close microphones nearly in phase. With Γ the array's coherence in a
//! diffuse field, tr(Γ⁻¹ C) is then small for the coherence C of any real sound, and large if a channel is out of place.
//! The *cost*, log tr(Γ⁻¹ C) + log det Γ / M, is the negative log-likelihood of a diffuse field of unknown level. Only
//! phases count, so gains do not matter, and the wearer's voice little.

use super::BINS;
use super::coherence::{HeardCoherence, LOWEST_BINS};
use crate::acoustics::{Array, Bins};
use crate::math::grid::Grid;
use crate::math::matrix::{Matrix, diagonal, product};
use crate::measure::errors::mean;
use crate::spatial::{Whitening, diffuse_covariance};

const DIRECTIONS: usize = 200;

/// The error of a model of real hardware, 15 dB down. It grows in proportion beyond `FEW_MICROPHONES`.
const MISMATCH: f64 = 0.03;
pub(super) const FEW_MICROPHONES: usize = 8;

/// A microphone is inverted if its correlation with the others, against the diffuse field's, is below this.
const INVERTED: f64 = -0.4;

/// Another order, or array, must lower the cost by this much. In rooms the right order has the least cost of all, and
/// most swaps add 0.2 to 1.
const LEAST_GAIN: f64 = 0.1;
/// Added for each microphone that moves, so that the simplest cure wins. This and `LEAST_GAIN` shrink beyond
/// `FEW_MICROPHONES`, as each microphone then has a smaller part in the cost.
const MOVE_COST: f64 = 0.01;

/// Sound that is not [varied](HeardCoherence::is_varied) fits some wrong orders better than the right one, so it must also have
/// this [`Fit::excess`]. On real glasses, distant sources have up to 0.07 and a mouth 0.17.
const SUSPECT_EXCESS: f64 = 0.25;

/// A wave is taken to explain this much of the power in its beam, as it does when it is 10 dB above the rest.
const WAVE_SHARE: f64 = 0.9;

/// An array that is too large leaves no excess, and must fit worse than another by this much.
const OVERSIZE_GAIN: f64 = 0.4;

/// An excess that no error of a model explains.
const IMPOSSIBLE_EXCESS: f64 = 0.7;

/// How many times more than a few microphones there are, or 1.
fn crowding(microphones: usize) -> f64 {
    (microphones as f64 / FEW_MICROPHONES as f64).max(1.0)
}

/// What a cost must fall by.
pub(super) fn least_gain(heard: &HeardCoherence) -> f64 {
    LEAST_GAIN / crowding(heard.bins[0].nrows())
}

/// How well an array, in some order, explains a coherence.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    pub cost: f64,
    /// The mean logarithm of what tr(Γ⁻¹ C) has over the most that a plane wave gives.
    excess: f64,
}

impl Fit {
    /// Whether it is so much better than the `given` set-up that the user should be told.
    pub fn displaces(self, given: Self, heard: &HeardCoherence) -> bool {
        self.cost < given.cost - least_gain(heard)
            && self.excess < SUSPECT_EXCESS
            && (heard.is_varied || given.excess > SUSPECT_EXCESS)
    }

    /// The same for another array.
    pub fn outdoes(self, given: Self, heard: &HeardCoherence) -> bool {
        let is_oversized =
            heard.is_distant && self.cost < given.cost - OVERSIZE_GAIN && self.excess < SUSPECT_EXCESS;
        is_oversized || self.displaces(given, heard)
    }

    pub fn is_impossible(self) -> bool {
        self.excess > IMPOSSIBLE_EXCESS
    }
}

/// Some microphones of an array, in the bass.
pub(super) struct Geometry {
    /// Each microphone's power in a diffuse field.
    pub sensitivities: Vec<f64>,
    bins: Vec<Bin>,
}

struct Bin {
    /// Γ, Γ⁻¹ and log det Γ / M.
    diffuse: Matrix,
    inverse: Matrix,
    log_volume: f64,
    /// \[microphone]\[direction]: superdirective beamformers, which pass a diffuse field at unit power.
    beams: Matrix,
    /// The most that tr(Γ⁻¹ C) is for a plane wave.
    most_trace: f64,
}

impl Geometry {
    pub fn new(array: &Array, microphones: &[usize], bins: &Bins) -> Self {
        let (count, grid) = (microphones.len(), Grid::sphere(DIRECTIONS));
        let bass = Bins::new(bins.hz(2 * BINS.end), 2 * BINS.end);
        let responses = array.spectra(&bass, &grid.directions).select_rows(microphones);
        let mismatch = MISMATCH * crowding(count);
        let bin = |bin| {
            let phases = responses.matrix(bin).map(|value| value / (value.norm() + f64::MIN_POSITIVE));
            let diffuse = diffuse_covariance(&phases, &grid.weights);
            let Whitening { whitener, .. } = Whitening::cholesky(diffuse.clone(), diagonal(count, mismatch));
            let mut waves = product(&whitener, &phases);
            let most_trace =
                waves.column_iter_mut().map(|mut wave| wave.normalize_mut().powi(2)).fold(0.0, f64::max);
            Bin {
                diffuse,
                inverse: whitener.adjoint() * &whitener,
                log_volume: -2.0 * mean(whitener.diagonal().iter().map(|value| value.re.ln())),
                beams: product(&whitener.adjoint(), &waves),
                most_trace,
            }
        };
        let sensitivity =
            |row| mean(BINS.flat_map(|bin| responses.row(bin, row)).map(|value| value.norm_sqr().into()));
        Self { sensitivities: (0..count).map(sensitivity).collect(), bins: BINS.map(bin).collect() }
    }

    /// Turns the microphones of `heard` that are inverted the right way up, and says which they were.
    pub fn mend_polarities(&self, heard: &mut HeardCoherence) -> Vec<usize> {
        let (count, mut inverted) = (self.sensitivities.len(), Vec::new());
        while 2 * (inverted.len() + 1) <= count {
            let agreement = |row: usize| {
                let (mut found, mut expected) = (0.0, 0.0);
                for (bin, heard) in self.bins.iter().zip(&heard.bins).take(LOWEST_BINS) {
                    for cell in (0..count).filter(|&column| column != row).map(|column| (row, column)) {
                        found += (heard[cell] * bin.diffuse[cell].conj()).re;
                        expected += bin.diffuse[cell].norm();
                    }
                }
                (row, found / expected)
            };
            let worst = (0..count).map(agreement).min_by(|a, b| a.1.total_cmp(&b.1));
            let Some((row, _)) = worst.filter(|worst| worst.1 < INVERTED) else { break };
            heard.invert(row);
            inverted.push(row);
        }
        inverted
    }

    /// If microphone m is really on `order[m]`.
    pub fn fit(&self, heard: &HeardCoherence, order: &[usize]) -> Fit {
        let mut fit = Fit { cost: move_cost(order), excess: 0.0 };
        for (bin, heard) in self.bins.iter().zip(&heard.bins) {
            let mut trace = 0.0;
            for (inverse, &column) in bin.inverse.as_slice().chunks(order.len()).zip(order) {
                let heard = &heard.as_slice()[column * order.len()..];
                trace += inverse
                    .iter()
                    .zip(order)
                    .map(|(weight, &row)| (weight.conj() * heard[row]).re)
                    .sum::<f64>();
            }
            fit.cost += (trace.ln() + bin.log_volume) / BINS.len() as f64;
            fit.excess += (trace / bin.most_trace).ln().max(0.0) / BINS.len() as f64;
        }
        fit
    }

    /// The cost if each stretch is one plane wave in a diffuse field. It is slower to find than the cost of a diffuse
    /// field alone, and not misled by a few strong sources.
    pub fn cost_of_waves(&self, heard: &HeardCoherence, order: &[usize]) -> f64 {
        let stretch_cost = |stretch: &Vec<Matrix>| {
            let mut costs = [0.0; DIRECTIONS];
            for (bin, heard) in self.bins.iter().zip(stretch) {
                let heard = heard.select_rows(order).select_columns(order);
                let (trace, caught) = (bin.inverse.dotc(&heard).re, product(&heard, &bin.beams));
                for ((cost, beam), caught) in
                    costs.iter_mut().zip(bin.beams.column_iter()).zip(caught.column_iter())
                {
                    *cost += (trace - WAVE_SHARE * beam.dotc(&caught).re).ln() + bin.log_volume;
                }
            }
            costs.into_iter().fold(f64::MAX, f64::min) / BINS.len() as f64
        };
        mean(heard.stretches.iter().map(stretch_cost)) + move_cost(order)
    }
}

fn move_cost(order: &[usize]) -> f64 {
    let moved = order.iter().enumerate().filter(|(own, source)| own != *source).count();
    MOVE_COST * moved.min(FEW_MICROPHONES) as f64 / crowding(order.len())
}
