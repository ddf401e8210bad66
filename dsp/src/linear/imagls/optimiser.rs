//! Runs a slow fit, and caches its result.

use std::ops::Range;

use super::ild::RINGS;
use super::loss::{Aim, Loss};
use super::network;
use crate::acoustics::{Array, Hrtf, Spectra};
use crate::linear::magls::BinauralTarget;
use crate::linear::magls::MagLs;
use crate::linear::signal_model::{SignalModel, mean_power};
use crate::linear::stations::Stations;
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

/// For a head that turns, the search goes on round it, with this many steps at each of this many stations.
const STATIONS: usize = 36;
const STATION_STEPS: usize = 40;

/// The rings about the listener's head on which the ILD is fitted: elevation, and number of directions.
const RING_SHAPES: [(f64, usize); RINGS] = [(0.0, 128), (30.0, 48), (-30.0, 48)];

/// One slow fit.
pub(crate) struct Optimiser<'a> {
    pub settings: &'a Settings,
    pub hrtf: &'a Hrtf,
    /// The array behind the inputs, if there is one.
    pub array: Option<&'a Array>,
    pub head: Orientation,
    /// Whether the head may turn away from that.
    pub turns: bool,
    pub supervisor: &'a dyn Supervisor,
    /// The part of the whole design's progress that this fit stands for.
    pub progress: Range<f64>,
}

/// Its result.
pub(crate) struct Found {
    pub stations: Stations,
    /// For each station, the coordinates as \[bin]\[input]\[ear], and the filters as \[bin]\[ear]\[input].
    pub coordinates: Vec<Vec<C32>>,
    pub filters: Vec<Spectra>,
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

    pub fn run(&self, model: &SignalModel, ears: BinauralTarget) -> Result<Found> {
        let magls = MagLs::new(model, ears);
        let (hrtf, reference) = (self.hrtf_for(model, self.head), magls.coordinates(self.head));
        let key = self.key(model, &hrtf, &reference);
        let mut points =
            self.remembered(&key, reference.len(), || self.solve(model, &magls, &hrtf, &reference))?;
        if self.stations().count > 1 {
            let key = blake3::keyed_hash(&key, b"the other stations").into();
            let round = || self.go_round(model, &magls, &points);
            points.extend(self.remembered(&key, (self.stations().count - 1) * reference.len(), round)?);
        }
        let coordinates: Vec<_> = points.chunks(reference.len()).map(<[C32]>::to_vec).collect();
        let filters = coordinates.iter().map(|point| magls.filters_from(point)).collect();
        Ok(Found { stations: self.stations(), coordinates, filters })
    }

    /// Only iMagLS finds anything that the quick solver does not.
    fn stations(&self) -> Stations {
        let goes_round = self.turns && self.settings.fit == Fit::IMagLs;
        Stations { first: self.head, count: if goes_round { STATIONS } else { 1 } }
    }

    /// The HRTF in the model's directions.
    fn hrtf_for(&self, model: &SignalModel, head: Orientation) -> Spectra {
        let seen: Vec<_> = model.grid.directions.iter().map(|d| head.inverse().rotate(d)).collect();
        self.hrtf.spectra_aligned_at(self.settings.head_radius_m, &model.bins, &seen)
    }

    /// The `count` values that `find` gives, from the cache if they are there.
    fn remembered(
        &self,
        key: &[u8; 32],
        count: usize,
        find: impl FnOnce() -> Result<Vec<C32>>,
    ) -> Result<Vec<C32>> {
        match self.supervisor.recall(key).and_then(|bytes| decode(&bytes, count)) {
            Some(values) => Ok(values),
            None => find().inspect(|values| self.supervisor.remember(key, &encode(values))),
        }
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
        let mut point = reference.to_vec();
        match self.settings.solver {
            Solver::Direct => {
                loss.scale_budget(LOOSE_FACTOR);
                self.descend(&mut loss, &mut point, 0..LOOSE_STEPS)?;
                loss.scale_budget(1.0 / LOOSE_FACTOR);
                self.descend(&mut loss, &mut point, LOOSE_STEPS..QUASI_NEWTON_STEPS)?;
            }
            Solver::Network => {
                if self.settings.fit == Fit::Ls {
                    // The paper starts from zero, of which two linear layers can only make a matrix of rank 2.
                    let mut random = Random::new(0);
                    point.fill_with(|| 0.1 * C32::new(random.normal() as f32, random.normal() as f32));
                }
                let evaluate = |point: &[C32], gradient: &mut [C32]| loss.evaluate(point, gradient);
                let proceed = |step: usize| self.proceed(step * QUASI_NEWTON_STEPS / network::MAX_STEPS);
                network::fit(&mut point, magls.basis.bins(), evaluate, proceed).ok_or(Error::Cancelled)?;
            }
        }
        Ok(point)
    }

    /// The points at all stations after the `first`. Each search starts where its neighbour's ended, so few steps are enough,
    /// and neighbours are alike enough to blend. The two ways round meet behind the head.
    fn go_round(&self, model: &SignalModel, magls: &MagLs, first: &[C32]) -> Result<Vec<C32>> {
        let stations = self.stations();
        let (count, behind) = (stations.count, stations.count / 2);
        let mut points = vec![first.to_vec(); count];
        for (done, index) in (1..=behind).chain((behind + 1..count).rev()).enumerate() {
            let mut point = magls.coordinates(stations.head(index));
            let mut loss = self.loss(model, magls, &self.hrtf_for(model, stations.head(index)), &point);
            // The second way leans more and more towards the end of the first, so that they join.
            let (neighbour, lean) = match index.checked_sub(behind) {
                Some(left @ 1..) => ((index + 1) % count, 1.0 / (left + 1) as f32),
                _ => (index - 1, 0.0),
            };
            for at in loss.coordinates_below_cutoff()..point.len() {
                point[at] = points[neighbour][at] * (1.0 - lean) + points[behind][at] * lean;
            }
            let first_step = QUASI_NEWTON_STEPS + done * STATION_STEPS;
            self.descend(&mut loss, &mut point, first_step..first_step + STATION_STEPS)?;
            points[index] = point;
        }
        Ok(points[1..].concat())
    }

    /// Takes `steps`, which are counted over the whole fit.
    fn descend(&self, loss: &mut Loss, point: &mut Vec<C32>, steps: Range<usize>) -> Result<()> {
        let proceed = |step: usize| self.proceed(steps.start + step);
        // Bins below the cutoff are already at their best.
        let held = loss.coordinates_below_cutoff();
        let free = |point: &[C32], gradient: &mut [C32]| {
            let value = loss.evaluate(point, gradient);
            gradient[..held].fill(C32::ZERO);
            value
        };
        lbfgs::minimise(point, steps.len(), free, proceed).map(drop).ok_or(Error::Cancelled)
    }

    /// Reports a step of the whole fit, and says whether to go on.
    fn proceed(&self, step: usize) -> bool {
        let done = step as f64 / (QUASI_NEWTON_STEPS + (self.stations().count - 1) * STATION_STEPS) as f64;
        self.supervisor.proceed(self.progress.start + (self.progress.end - self.progress.start) * done)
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
