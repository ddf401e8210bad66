//! What the bass gives: the gains, the head's size, and where each stretch came from.

use super::Unusable;
use super::model::{Model, bins};
use super::scores::Observations;
use super::take::{LEAST_S, STRETCH_S, Take};
use crate::acoustics::{Array, HEAD_RADIUS_M};
use crate::math::{PoseTrack, Vec3};

/// The range of the fit's top frequency: lowest for an array the size of a head, and higher in proportion for a
/// smaller one.
const TOP_HZ: [f64; 2] = [2500.0, 6000.0];
/// About this many bins below that are fitted, evenly spread.
const BIN_COUNT: usize = 24;

/// The model is fitted to at most this many stretches, evenly spread.
const MOST_FITTED: usize = 200;

/// The sizes of head that are tried.
const SCALES: [f64; 9] = [1.0, 0.96, 1.04, 0.92, 1.08, 0.88, 1.12, 0.84, 1.16];

/// A prior on the head's size: a scale s must raise the merit by the factor 1 + this · (s − 1)² / clear stretches. A
/// second of talk from one side then leaves the size nearly alone.
const SIZE_PRIOR: f64 = 20.0;

/// Where no direction has to be found, a stretch is clear from this directness up: about half of it is one source.
const CLEAR_DIRECTNESS: f64 = 0.4;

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
            let doubt = SIZE_PRIOR / scores.clear(known).len().max(1) as f64;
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
    let top_hz = (TOP_HZ[0] * HEAD_RADIUS_M / array.reach_m()).clamp(TOP_HZ[0], TOP_HZ[1]);
    let all = 2..bins().below(top_hz).min(take.bins.count() - 1);
    all.clone().step_by((all.len() / BIN_COUNT).max(1)).collect()
}
