//! Whether the coherence between the microphones is that of an array.
//!
//! In the bass, sound from any direction reaches close microphones nearly in phase. With Γ the array's coherence in a
//! diffuse field, tr(Γ⁻¹ C) is then small for the coherence C of any real sound, and large if a channel is out of place.
//! The *cost*, log tr(Γ⁻¹ C) + log det Γ / M, is the negative log-likelihood of a diffuse field of unknown level. Only
//! phases count, so gains do not matter, and the wearer's voice little.

use super::BINS;
use super::coherence::{Heard, LOWEST_BINS};
use crate::acoustics::{Array, Bins};
use crate::math::grid::Grid;
use crate::math::matrix::{Matrix, diagonal, product};
use crate::measure::errors::mean;
use crate::spatial::{Whitening, diffuse_covariance};

const DIRECTIONS: usize = 200;

/// The error of a model of real hardware, 15 dB down. It grows with more microphones than the second figure.
const MISMATCH: f64 = 0.03;
const FEW_MICROPHONES: usize = 8;

/// A microphone is inverted if its correlation with the others, against the diffuse field's, is below this.
const INVERTED: f64 = -0.4;

/// Another order, or array, must lower the cost by this much. In rooms the right order has the least cost of all, and
/// most swaps add 0.2 to 1. Each microphone that moves costs the second figure, so that the simplest cure wins. Both
/// shrink with more than a few microphones, as each then has a smaller part in the cost.
const LEAST_GAIN: f64 = 0.1;
const MOVE_COST: f64 = 0.01;

/// Sound that is not [varied](Heard::is_varied) fits some wrong orders better than the right one, so it must also have
/// this [`Fit::excess`]. On real glasses, distant sources have up to 0.07 and a mouth 0.17.
const SUSPECT_EXCESS: f64 = 0.25;

/// An excess that no error of a model explains.
const IMPOSSIBLE_EXCESS: f64 = 0.7;

/// How many times more than a few microphones there are, or 1.
fn crowding(microphones: usize) -> f64 {
    (microphones as f64 / FEW_MICROPHONES as f64).max(1.0)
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
    pub fn displaces(self, given: Self, heard: &Heard) -> bool {
        self.cost < given.cost - LEAST_GAIN / crowding(heard.bins[0].nrows())
            && self.excess < SUSPECT_EXCESS
            && (heard.is_varied || given.excess > SUSPECT_EXCESS)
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
            Bin {
                diffuse,
                inverse: whitener.adjoint() * &whitener,
                log_volume: -2.0 * mean(whitener.diagonal().iter().map(|value| value.re.ln())),
                most_trace: product(&whitener, &phases).column_iter().map(|wave| wave.norm_squared()).fold(0.0, f64::max),
            }
        };
        let sensitivity =
            |row| mean(BINS.flat_map(|bin| responses.row(bin, row)).map(|value| value.norm_sqr().into()));
        Self { sensitivities: (0..count).map(sensitivity).collect(), bins: BINS.map(bin).collect() }
    }

    /// Turns the microphones of `heard` that are inverted the right way up, and says which they were.
    pub fn mend_polarities(&self, heard: &mut Heard) -> Vec<usize> {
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
            for heard in &mut heard.bins {
                heard.row_mut(row).neg_mut();
                heard.column_mut(row).neg_mut();
            }
            inverted.push(row);
        }
        inverted
    }

    pub fn fit(&self, heard: &Heard) -> Fit {
        self.fit_in_order(heard, &Vec::from_iter(0..self.sensitivities.len()))
    }

    /// If microphone m is really on `order[m]`.
    fn fit_in_order(&self, heard: &Heard, order: &[usize]) -> Fit {
        let moved = order.iter().enumerate().filter(|(own, source)| own != *source).count().min(FEW_MICROPHONES);
        let mut fit = Fit { cost: MOVE_COST * moved as f64 / crowding(order.len()), excess: 0.0 };
        for (bin, heard) in self.bins.iter().zip(&heard.bins) {
            let mut trace = 0.0;
            for (inverse, &column) in bin.inverse.as_slice().chunks(order.len()).zip(order) {
                let heard = &heard.as_slice()[column * order.len()..];
                trace += inverse.iter().zip(order).map(|(weight, &row)| (weight.conj() * heard[row]).re).sum::<f64>();
            }
            fit.cost += (trace.ln() + bin.log_volume) / BINS.len() as f64;
            fit.excess += (trace / bin.most_trace).ln().max(0.0) / BINS.len() as f64;
        }
        fit
    }

    /// An order that [displaces](Fit::displaces) the given one, if there is any. The search goes downhill by swaps, from
    /// the given order and from the best of its rotations and their reverses.
    pub fn better_order(&self, heard: &Heard) -> Option<(Vec<usize>, Fit)> {
        let count = self.sensitivities.len();
        let rotated = |by| Vec::from_iter((0..count).map(|own| (own + by) % count));
        let reversed = |by| Vec::from_iter(rotated(by).into_iter().rev());
        let with_fit = |order: Vec<usize>| {
            let fit = self.fit_in_order(heard, &order);
            (order, fit)
        };
        let by_cost = |a: &(_, Fit), b: &(_, Fit)| a.1.cost.total_cmp(&b.1.cost);
        let descend = |mut best: (Vec<usize>, Fit)| {
            for _ in 0..FEW_MICROPHONES {
                let swapped = |(first, second)| {
                    let mut order = best.0.clone();
                    order.swap(first, second);
                    with_fit(order)
                };
                let pairs = (0..count).flat_map(|second| (0..second).map(move |first| (first, second)));
                match pairs.map(swapped).min_by(by_cost) {
                    Some(next) if next.1.cost < best.1.cost => best = next,
                    _ => break,
                }
            }
            best
        };
        let mut starts: Vec<_> = (0..count).flat_map(|by| [rotated(by), reversed(by)]).map(with_fit).collect();
        let given = starts[0].1;
        if count > FEW_MICROPHONES {
            starts = Vec::from_iter(starts.into_iter().min_by(by_cost));
        }
        starts.into_iter().map(descend).min_by(by_cost).filter(|(_, fit)| fit.displaces(given, heard))
    }
}
