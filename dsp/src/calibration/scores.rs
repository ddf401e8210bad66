//! How well each direction explains each stretch of a take.
//!
//! A stretch's *score* for a direction is the share of its whitened power that a wave from there explains, from 0 for
//! diffuse sound to 1.

use super::directions;
use super::model::{Diffuse, Model, bins};
use super::take::{Take, quantile};
use crate::acoustics::Spectra;
use crate::math::matrix::{Matrix, product};
use crate::math::{PoseTrack, Vec3, direction};
use crate::measure::errors::mean;

/// Gains are taken below this, where a head casts little shadow.
const GAINS_BELOW_HZ: f64 = 700.0;

/// The noise that is assumed: as wrong as a model is before its gains are known.
const NOISE_POWER: f64 = 0.05;

/// Scores are divided by 1 + this · sin² elevation, since few arrays can tell height well.
const LEAN: f64 = 0.5;

/// The loudspeaker is meant to be at the height of the head, so it leans more.
const LOUDSPEAKER_LEAN: f64 = 3.0;

/// A stretch is one clear source from this score up. Diffuse noise does not reach it in any direction.
const CLEAR_SCORE: f64 = 0.2;

/// The sound follows the poses if they give it this share of the score that its own best directions do.
const FOLLOWING_SHARE: f64 = 0.85;

/// The strongest source in each of some stretches and bins.
pub struct Observations {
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
    pub fn new(take: &Take, model: &Model, wanted: &[usize], stretches: &[usize]) -> Self {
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
    pub fn directness(&self, column: usize) -> f64 {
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

    pub fn scores(&self, model: &Model) -> Scores {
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
    pub fn gains(&self, model: &Model) -> Vec<f64> {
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
pub struct Scores {
    stretches: Vec<Scored>,
    pub own_voice: usize,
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

    pub fn clear(&self, known: impl Fn(usize) -> Option<Vec3>) -> Vec<(usize, Vec3)> {
        self.placed(known)
            .filter(|placed| placed.2 > CLEAR_SCORE)
            .map(|placed| (placed.0, placed.1))
            .collect()
    }

    /// The mean square of the scores, so that clear stretches count most.
    pub fn merit(&self, known: impl Fn(usize) -> Option<Vec3>) -> f64 {
        self.placed(known).map(|placed| placed.2.max(0.0).powi(2)).sum::<f64>()
            / self.stretches.len().max(1) as f64
    }

    /// The one direction in the room that the clear stretches came from, if they did.
    pub fn loudspeaker(&self, take: &Take, wearer: &PoseTrack) -> Option<Vec3> {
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
