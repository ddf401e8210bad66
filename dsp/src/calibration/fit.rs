//! What the bass gives: the gains, the head's size, and where each stretch came from.
//!
//! A stretch's *score* for a direction is the share of its whitened power that a wave from there explains, from 0 for
//! diffuse sound to 1.

use super::model::{Diffuse, Model, bins};
use super::take::{LEAST_S, STRETCH_S, Take, quantile};
use super::{Unusable, directions};
use crate::acoustics::{Array, HEAD_RADIUS_M, Spectra};
use crate::math::matrix::{Matrix, product};
use crate::math::{PoseTrack, Vec3, direction};
use crate::measure::errors::mean;

/// The model of a head holds up to this frequency, and that of a smaller array further, but not past the second figure.
/// So many bins are taken from there.
const TOP_HZ: [f64; 2] = [2500.0, 6000.0];
const BIN_COUNT: usize = 24;

/// Gains are taken below this, where a head casts little shadow.
const GAINS_BELOW_HZ: f64 = 700.0;

/// The noise that is assumed: as wrong as a model is before its gains are known.
const NOISE_POWER: f64 = 0.05;

/// The model is fitted to at most this many stretches, evenly spread.
const MOST_FITTED: usize = 200;

/// The sizes of head that are tried.
const SCALES: [f64; 9] = [1.0, 0.96, 1.04, 0.92, 1.08, 0.88, 1.12, 0.84, 1.16];

/// A size must do better by this times the square of its change, over the number of clear stretches. A second of talk
/// from one side then leaves it nearly alone.
const SIZE_DOUBT: f64 = 100.0;

/// Scores are divided by 1 + this · sin² elevation, since few arrays can tell height well.
const LEAN: f64 = 0.5;

/// The loudspeaker is meant to be at the height of the head, so it leans more.
const LOUDSPEAKER_LEAN: f64 = 3.0;

/// A stretch is one clear source from this score up. The best direction in diffuse noise has about 0.1.
const CLEAR_SCORE: f64 = 0.2;

/// Where no direction has to be found, a stretch is clear from this directness up. Diffuse noise has about 0.25.
const CLEAR_DIRECTNESS: f64 = 0.4;

/// The sound follows the poses if they give it this share of the score that its own best directions do.
const FOLLOWING_SHARE: f64 = 0.85;

pub struct Fit<'a> {
    pub model: Model<'a>,
    /// In the room's axes.
    pub loudspeaker: Option<Vec3>,
    /// The clear stretches, and where each came from.
    pub clear: Vec<(usize, Vec3)>,
}

impl<'a> Fit<'a> {
    pub fn new(
        take: &Take,
        array: &'a Array,
        polarities: Vec<f64>,
        wearer: Option<&PoseTrack>,
    ) -> Result<Self, Unusable> {
        let sample: Vec<_> =
            take.sounding.iter().copied().step_by(take.sounding.len().div_ceil(MOST_FITTED)).collect();
        let (mut model, wanted) = (Model { array, gains: polarities, scale: 1.0 }, bass_bins(array, take));
        let observe = |model: &Model, stretches: &[usize]| Observations::new(take, model, &wanted, stretches);
        for _ in 0..2 {
            model.gains = observe(&model, &sample).gains(&model);
        }

        let observations = observe(&model, &sample);
        let scores = observations.scores(&model);
        let loudspeaker = wearer.and_then(|wearer| Some((wearer, scores.loudspeaker(take, wearer)?)));
        if wearer.is_some()
            && loudspeaker.is_none()
            && take.is_steady
            && scores.clear(|_| None).len() > sample.len() / 2
        {
            return Err(Unusable::PosesDisagree);
        }
        let known = |stretch| {
            loudspeaker.map(|(wearer, place)| wearer.at(take.time_s(stretch)).inverse().rotate(&place))
        };
        if model.size().is_some() {
            let doubt = SIZE_DOUBT / scores.clear(known).len().max(1) as f64;
            let merit = |scale: f64| {
                let scores = observations.scores(&Model { scale, ..model.clone() });
                (scale, scores.merit(known) / (1.0 + doubt * (scale - 1.0).powi(2)))
            };
            model.scale =
                SCALES.map(merit).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1.0, |best| best.0);
        }

        let observations = observe(&model, &take.sounding);
        let scores = observations.scores(&model);
        let mut clear = scores.clear(known);
        if take.is_steady && loudspeaker.is_some() {
            // The directions in which the model is worst are those most worth learning.
            let direct =
                (0..take.sounding.len()).filter(|&column| observations.directness(column) > CLEAR_DIRECTNESS);
            clear = direct
                .filter_map(|column| Some((take.sounding[column], known(take.sounding[column])?)))
                .collect();
        }
        match clear.len() as f64 * STRETCH_S {
            found_s if found_s >= LEAST_S => {
                Ok(Self { model, loudspeaker: loudspeaker.map(|found| found.1), clear })
            }
            _ if scores.own_voice > take.sounding.len() / 2 => Err(Unusable::OwnVoice),
            found_s => Err(Unusable::Unclear { found_s, least_s: LEAST_S }),
        }
    }
}

fn bass_bins(array: &Array, take: &Take) -> Vec<usize> {
    let reach_m = array.positions_m().iter().map(Vec3::norm).fold(0.0, f64::max);
    let top_hz = (TOP_HZ[0] * HEAD_RADIUS_M / reach_m).clamp(TOP_HZ[0], TOP_HZ[1]);
    let all = 2..bins().below(top_hz).min(take.bins.count() - 1);
    all.clone().step_by((all.len() / BIN_COUNT).max(1)).collect()
}

/// The strongest source in each of some stretches and bins.
struct Observations {
    stretches: Vec<usize>,
    bins: Vec<BinObservations>,
    /// Whether they are steady noise, and so no one's voice.
    is_steady: bool,
}

struct BinObservations {
    bin: usize,
    diffuse: Diffuse,
    /// \[mode]\[stretch]: whitened, and as long as the root of the source's share.
    sources: Matrix,
}

impl Observations {
    fn new(take: &Take, model: &Model, wanted: &[usize], stretches: &[usize]) -> Self {
        let empty = |(diffuse, &bin)| BinObservations {
            bin,
            diffuse,
            sources: Matrix::zeros(model.gains.len(), stretches.len()),
        };
        let mut bins: Vec<_> =
            model.diffuse(wanted, NOISE_POWER).into_iter().zip(wanted).map(empty).collect();
        for (column, &stretch) in stretches.iter().enumerate() {
            for (bin, covariance) in bins.iter_mut().zip(take.covariances(stretch, wanted)) {
                let (source, _, share) = bin.diffuse.strongest(&covariance);
                bin.sources.columns_mut(column, 1).copy_from(&source.scale(share.sqrt()));
            }
        }
        Self { stretches: stretches.into(), bins, is_steady: take.is_steady }
    }

    fn bin_count(&self) -> usize {
        self.bins.last().map_or(0, |last| last.bin + 1)
    }

    /// What each bin weighs in a score: as much as it can tell directions apart. The weights sum to 1.
    fn weighted(&self) -> impl Iterator<Item = (&BinObservations, f64)> {
        let weight = |bin: &BinObservations| (bin.diffuse.rank - 1.0).min(1.0);
        let total: f64 = self.bins.iter().map(weight).sum();
        self.bins.iter().map(move |bin| (bin, weight(bin) / total))
    }

    /// The score that a stretch would have under a perfect model.
    fn directness(&self, column: usize) -> f64 {
        let of = |bin: &BinObservations| bin.diffuse.directness(bin.sources.column(column).norm_squared());
        self.weighted().map(|(bin, weight)| of(bin) * weight).sum()
    }

    /// \[stretch]\[source], for sources of these `responses`.
    fn explained(&self, responses: &Spectra) -> Vec<Vec<f64>> {
        let mut scores = vec![vec![0.0; responses.columns()]; self.stretches.len()];
        for (bin, weight) in self.weighted() {
            let mut steering = product(&bin.diffuse.whitening.whitener, &responses.matrix(bin.bin));
            steering.column_iter_mut().for_each(|mut column| _ = column.try_normalize_mut(0.0));
            let beams = product(&steering.adjoint(), &bin.sources);
            for (score, beam) in scores.iter_mut().flatten().zip(&beams) {
                *score += bin.diffuse.directness(beam.norm_sqr()) * weight;
            }
        }
        scores
    }

    fn scores(&self, model: &Model) -> Scores {
        let directions = directions::all();
        let waves = self.explained(&model.spectra(self.bin_count(), &directions));
        let mouth =
            model.mouth(self.bin_count()).filter(|_| !self.is_steady).map(|mouth| self.explained(&mouth));
        let mut stretches = Vec::new();
        for (column, scores) in waves.into_iter().enumerate() {
            let leant = |cell: usize| scores[cell] / (1.0 + LEAN * directions[cell].z.powi(2));
            let best = (0..scores.len()).max_by(|&a, &b| leant(a).total_cmp(&leant(b))).unwrap_or(0);
            if mouth.as_ref().is_none_or(|mouth| mouth[column][0] < leant(best).max(CLEAR_SCORE)) {
                stretches.push(Scored {
                    stretch: self.stretches[column],
                    column,
                    best: directions[best],
                    scores,
                });
            }
        }
        Scores { own_voice: self.stretches.len() - stretches.len(), stretches }
    }

    /// The model's gains, corrected by the clearer half of the stretches. Their geometric mean is 1.
    fn gains(&self, model: &Model) -> Vec<f64> {
        let mut clearest = self.scores(model).stretches;
        clearest.sort_by(|a, b| b.at(&b.best).total_cmp(&a.at(&a.best)));
        clearest.truncate(clearest.len().div_ceil(2));
        let expected =
            model.spectra(self.bin_count(), &Vec::from_iter(clearest.iter().map(|scored| scored.best)));
        let mut logarithms = vec![Vec::new(); model.gains.len()];
        for bin in self.bins.iter().filter(|bin| bins().hz(bin.bin) < GAINS_BELOW_HZ) {
            let (found, expected) =
                (product(&bin.diffuse.whitening.inverse, &bin.sources), expected.matrix(bin.bin));
            for (scored, expected) in clearest.iter().zip(expected.column_iter()) {
                let excess =
                    |row| ((found[(row, scored.column)].norm() + 1e-9) / (expected[row].norm() + 1e-9)).ln();
                let common = mean((0..expected.len()).map(excess));
                logarithms.iter_mut().enumerate().for_each(|(row, all)| all.push(excess(row) - common));
            }
        }
        let medians: Vec<_> = logarithms.into_iter().map(|all| quantile(all, 0.5)).collect();
        let common = mean(medians.iter().copied());
        model.gains.iter().zip(medians).map(|(gain, median)| gain * (median - common).exp()).collect()
    }
}

/// The stretches that are not the wearer's voice, and how many are.
struct Scores {
    stretches: Vec<Scored>,
    own_voice: usize,
}

struct Scored {
    stretch: usize,
    /// Its place in the observations.
    column: usize,
    /// For each of [`directions::all`], and the best of those.
    scores: Vec<f64>,
    best: Vec3,
}

impl Scored {
    fn at(&self, direction: &Vec3) -> f64 {
        self.scores[directions::cell(direction)]
    }
}

impl Scores {
    /// Each stretch, with its direction and score. `known` gives a stretch's direction, if the poses do.
    fn placed(&self, known: impl Fn(usize) -> Option<Vec3>) -> impl Iterator<Item = (usize, Vec3, f64)> {
        self.stretches.iter().map(move |scored| {
            let direction = known(scored.stretch).unwrap_or(scored.best);
            (scored.stretch, direction, scored.at(&direction))
        })
    }

    fn clear(&self, known: impl Fn(usize) -> Option<Vec3>) -> Vec<(usize, Vec3)> {
        self.placed(known)
            .filter(|placed| placed.2 > CLEAR_SCORE)
            .map(|placed| (placed.0, placed.1))
            .collect()
    }

    /// The mean square of the scores, so that clear stretches count most.
    fn merit(&self, known: impl Fn(usize) -> Option<Vec3>) -> f64 {
        self.placed(known).map(|placed| placed.2.max(0.0).powi(2)).sum::<f64>()
            / self.stretches.len().max(1) as f64
    }

    /// The one direction in the room that the clear stretches came from, if they did.
    fn loudspeaker(&self, take: &Take, wearer: &PoseTrack) -> Option<Vec3> {
        let clear = self.stretches.iter().filter(|scored| scored.at(&scored.best) > CLEAR_SCORE);
        let clear: Vec<_> =
            clear.map(|scored| (scored, wearer.at(take.time_s(scored.stretch)).inverse())).collect();
        let total = |place: Vec3| {
            (place, clear.iter().map(|(scored, turn)| scored.at(&turn.rotate(&place))).sum::<f64>())
        };
        let leant = |(place, total): &(Vec3, f64)| total / (1.0 + LOUDSPEAKER_LEAN * place.z.powi(2));
        let places = (-5..=5)
            .flat_map(|step| (0..360).map(move |azimuth| direction(azimuth.into(), (6 * step).into())));
        let (place, found) = places.map(total).max_by(|a, b| leant(a).total_cmp(&leant(b)))?;
        (found > FOLLOWING_SHARE * clear.iter().map(|(scored, _)| scored.at(&scored.best)).sum::<f64>())
            .then_some(place)
    }
}
