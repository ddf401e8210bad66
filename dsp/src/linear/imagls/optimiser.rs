//! Runs a slow fit, and caches its result.

use std::ops::Range;

use super::ild::RINGS;
use super::loss::{Aim, Loss};
use super::network;
use crate::acoustics::{Array, Hrtf, Spectra};
use crate::linear::magls::BinauralTarget;
use crate::linear::magls::MagLs;
use crate::linear::signal_model::{SignalModel, mean_power};
use crate::math::grid::{self, Grid};
use crate::math::{C32, Orientation, Random, Vec3, lbfgs};
use crate::plan::Supervisor;
use crate::settings::{Fit, Settings, Solver};
use crate::{Error, Result};

/// Part of every cache key. Raise it whenever the same inputs would give another result.
const REVISION: u32 = 1;

/// The quasi-Newton search first runs with a looser budget, which carries it out of MagLS's own valley.
const LOOSE_STEPS: usize = 120;
const LOOSE_FACTOR: f64 = 2.0;
const QUASI_NEWTON_STEPS: usize = 700;

/// The rings about the listener's head on which the ILD is fitted: elevation, and number of directions.
const RING_SHAPES: [(f64, usize); RINGS] = [(0.0, 128), (30.0, 48), (-30.0, 48)];

/// One slow fit.
pub(crate) struct Optimiser<'a> {
    pub settings: &'a Settings,
    pub hrtf: &'a Hrtf,
    /// The array behind the inputs, if there is one.
    pub array: Option<&'a Array>,
    pub head: Orientation,
    pub supervisor: &'a dyn Supervisor,
    /// The part of the whole design's progress that this fit stands for.
    pub progress: Range<f64>,
}

impl Optimiser<'_> {
    /// Whether these settings call for one.
    pub fn is_needed(settings: &Settings) -> bool {
        settings.fit == Fit::IMagLs || settings.solver == Solver::Network
    }

    /// `sphere` and then the rings, which have no weight. [`Self::run`] takes the inputs on this grid.
    pub fn grid(&self, mut sphere: Grid) -> Grid {
        sphere.directions.extend(self.rings().into_iter().map(|(direction, _)| direction));
        sphere.weights.resize(sphere.directions.len(), 0.0);
        sphere
    }

    /// The rings' directions in which the inputs are known, each with its ring.
    fn rings(&self) -> Vec<(Vec3, usize)> {
        let ring = |(ring, (elevation_deg, count))| {
            grid::ring(count, elevation_deg).into_iter().map(move |d| (self.head.rotate(&d), ring))
        };
        let is_known =
            |(direction, _): &(Vec3, usize)| self.array.is_none_or(|array| array.covers(direction));
        RING_SHAPES.into_iter().enumerate().flat_map(ring).filter(is_known).collect()
    }

    /// The filters, as \[bin]\[ear]\[input].
    pub fn run(&self, model: &SignalModel, ears: BinauralTarget) -> Result<Spectra> {
        let magls = MagLs::new(model, ears);
        let seen: Vec<_> = model.grid.directions.iter().map(|d| self.head.inverse().rotate(d)).collect();
        let hrtf = self.hrtf.spectra_aligned_at(self.settings.head_radius_m, &model.bins, &seen);
        let reference = magls.coordinates(self.head);

        let key = self.key(model, &hrtf, &reference);
        let recalled = self.supervisor.recall(&key).and_then(|bytes| decode(&bytes, reference.len()));
        let point = match recalled {
            Some(point) => point,
            None => {
                let point = self.solve(model, &magls, &hrtf, &reference)?;
                self.supervisor.remember(&key, &encode(&point));
                point
            }
        };
        Ok(magls.filters_from(&point))
    }

    pub(super) fn loss<'a>(
        &self,
        model: &SignalModel,
        magls: &'a MagLs,
        hrtf: &Spectra,
        reference: &[C32],
    ) -> Loss<'a> {
        let Grid { weights, .. } = &model.grid;
        let rings: Vec<usize> = self.rings().into_iter().map(|(_, ring)| ring).collect();
        let ild = (self.settings.fit == Fit::IMagLs).then_some((&rings[..], self.settings.ild_weight));
        let aim = Aim { hrtf, weights, ild, cutoff_bin: magls.cutoff_bin() };
        let mid_band = model.bins.below(3000.0).min(model.steering.bins() - 1);
        let input_power = |input| mean_power(model.steering.row(mid_band, input), &model.grid) as f32;
        Loss::new(&magls.basis, &model.bins, &aim, reference, (0..model.inputs()).map(input_power).collect())
    }

    fn solve(
        &self,
        model: &SignalModel,
        magls: &MagLs,
        hrtf: &Spectra,
        reference: &[C32],
    ) -> Result<Vec<C32>> {
        let mut loss = self.loss(model, magls, hrtf, reference);
        let report = |steps: usize| {
            let span = self.progress.end - self.progress.start;
            move |step: usize| {
                self.supervisor.proceed(self.progress.start + span * step as f64 / steps as f64)
            }
        };
        let mut point = reference.to_vec();
        let reached = match self.settings.solver {
            Solver::Direct => {
                // Bins below the cutoff are already at their best.
                let held = 2 * model.inputs() * magls.cutoff_bin();
                let mut descend = |steps: Range<usize>, factor: f64| {
                    loss.scale_budget(factor);
                    let free = |point: &[C32], gradient: &mut [C32]| {
                        let value = loss.evaluate(point, gradient);
                        gradient[..held].fill(C32::ZERO);
                        value
                    };
                    lbfgs::minimise(&mut point, steps.len(), free, |step| {
                        report(QUASI_NEWTON_STEPS)(steps.start + step)
                    })
                };
                descend(0..LOOSE_STEPS, LOOSE_FACTOR)
                    .and_then(|_| descend(LOOSE_STEPS..QUASI_NEWTON_STEPS, 1.0 / LOOSE_FACTOR))
            }
            Solver::Network => {
                if self.settings.fit == Fit::Ls {
                    // The paper starts from zero, of which two linear layers can only make a matrix of rank 2.
                    let mut random = Random::new(0);
                    point.fill_with(|| 0.1 * C32::new(random.normal() as f32, random.normal() as f32));
                }
                let evaluate = |point: &[C32], gradient: &mut [C32]| loss.evaluate(point, gradient);
                network::fit(&mut point, magls.basis.bins(), evaluate, report(network::MAX_STEPS))
            }
        };
        reached.map(|_| point).ok_or(Error::Cancelled)
    }

    /// A hash of the problem itself, and so of every file and setting that shapes it.
    fn key(&self, model: &SignalModel, hrtf: &Spectra, reference: &[C32]) -> [u8; 32] {
        let Settings { fit, solver, ild_weight, cutoff_hz, snr_db, .. } = self.settings;
        let mut hasher = blake3::Hasher::new();
        let (bins, weights) = (model.bins, &model.grid.weights);
        hasher.update(
            format!("{REVISION} {fit} {solver} {ild_weight} {cutoff_hz} {snr_db} {bins:?} {weights:?}")
                .as_bytes(),
        );
        for values in [model.steering.values(), hrtf.values(), reference] {
            values.chunks(4096).for_each(|chunk| _ = hasher.update(&encode(chunk)));
        }
        hasher.finalize().into()
    }
}

fn encode(values: &[C32]) -> Vec<u8> {
    values
        .iter()
        .map(|value| [value.re.to_le_bytes(), value.im.to_le_bytes()])
        .collect::<Vec<_>>()
        .into_flattened()
        .into_flattened()
}

/// `None` unless `bytes` hold exactly `count` finite values.
fn decode(bytes: &[u8], count: usize) -> Option<Vec<C32>> {
    let parts = bytes.as_chunks::<4>().0.as_chunks::<2>().0;
    let values: Vec<_> =
        parts.iter().map(|&[re, im]| C32::new(f32::from_le_bytes(re), f32::from_le_bytes(im))).collect();
    (bytes.len() == 8 * count && values.iter().all(|value| value.is_finite())).then_some(values)
}
