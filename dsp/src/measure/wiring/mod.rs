//! Whether a recording is what the array would make: every microphone alive, in its place and the right way up.
//!
//! A [`WiringCheck`] listens, and then names each [`WiringFault`]. The [`geometry`] is judged by the coherence between
//! the microphones in the bass, where even a rough model holds. Swaps that only mirror a symmetric array cannot be heard.

mod clipping;
mod coherence;
mod fault;
mod geometry;
mod order;

use std::ops::Range;
use std::sync::Arc;

use clipping::ClipMeter;
use coherence::{CoherenceMeter, HeardCoherence};
pub use fault::{WiringFault, channel_list};
use geometry::{Geometry, least_gain};

use crate::acoustics::{Array, ArrayKind, Bins};
use crate::math::matrix::Matrix;
use crate::math::power_db;
use crate::plan::{Feed, Plan, Setup, feeds};
use crate::settings::Input;
use crate::spatial::{is_undamaged, sample_covariances};

/// The bins that are judged, from 190 Hz to 1.4 kHz. Levels are taken from 560 Hz, above most wind.
const BINS: Range<usize> = 2..16;
const LEVEL_BINS: Range<usize> = 6..16;

/// Sound is analysed in stretches of this many windows, or 0.17 s.
const STRETCH_WINDOWS: usize = 16;
/// After twice this many stretches, only this many more are analysed each time that the length doubles, so an hour
/// costs little more than a minute.
const STRETCHES_PER_DOUBLING: usize = 16;

/// A microphone is nearly dead this far below the median one. The wearer's voice is up to 12 dB weaker at the ears
/// than at the front.
const DEAD_DB: f64 = -18.0;
/// The same for directional capsules, which may have the source behind them.
const DEAD_DIRECTIONAL_DB: f64 = -30.0;

/// Two real microphones always differ by more than this share of their power, if only by their noise.
const LEAST_DIFFERENCE: f64 = 1e-7;

/// Listens to the input of an array, and says what is wrong with it.
#[derive(Clone)]
pub struct WiringCheck {
    array: Arc<Array>,
    bins: Bins,
    /// The input channel of every microphone, counted from 0, and those that are not muted.
    routing: Vec<usize>,
    feeds: Vec<Feed>,
    /// For each feed.
    meters: Vec<ClipMeter>,
    stretch: Vec<Vec<f32>>,
    /// How many frames of this stretch have passed, and how many stretches with sound.
    stretch_frames: usize,
    stretches: usize,
    /// For each of `BINS`, the feeds' covariance over all that was analysed.
    covariances: Vec<Matrix>,
    coherence: CoherenceMeter,
}

impl WiringCheck {
    /// `None` unless the input is microphones.
    pub fn new(setup: &Setup, plan: &Plan) -> Option<Self> {
        let array = setup.array.clone().filter(|_| setup.settings.from == Input::Mics)?;
        let feeds = feeds(&setup.settings, plan);
        Some(Self {
            array,
            bins: Bins::for_rate(setup.rate_hz),
            routing: plan.routing.clone(),
            meters: vec![ClipMeter::default(); feeds.len()],
            stretch: vec![Vec::new(); feeds.len()],
            stretch_frames: 0,
            stretches: 0,
            covariances: vec![Matrix::zeros(feeds.len(), feeds.len()); BINS.len()],
            coherence: CoherenceMeter::new(feeds.len()),
            feeds,
        })
    }

    /// Listens to the first `frames` of every input channel.
    pub fn add(&mut self, channels: &[impl AsRef<[f32]>], frames: usize) {
        let (length, mut done) = (STRETCH_WINDOWS * self.bins.fft_frames(), 0);
        while done < frames {
            let span = done..frames.min(done + length - self.stretch_frames);
            let every = (self.stretches / STRETCHES_PER_DOUBLING)
                .checked_ilog2()
                .map_or(1, |doublings| 1 << doublings);
            for ((feed, meter), stretch) in self.feeds.iter().zip(&mut self.meters).zip(&mut self.stretch) {
                let samples = &channels[self.routing[feed.input]].as_ref()[span.clone()];
                meter.add(samples);
                if self.stretches.is_multiple_of(every) {
                    stretch.extend(samples.iter().map(|sample| sample * feed.gain));
                }
            }
            (done, self.stretch_frames) = (span.end, (self.stretch_frames + span.len()) % length);
            if self.stretch_frames == 0 {
                self.end_stretch();
            }
        }
    }

    fn end_stretch(&mut self) {
        let sound: Vec<_> = self.stretch.iter().map(Vec::as_slice).collect();
        let has_sound = sound.iter().copied().flatten().any(|&sample| sample != 0.0) && is_undamaged(&sound);
        if has_sound {
            let covariances = sample_covariances(&sound, &self.bins, &Vec::from_iter(BINS));
            self.covariances.iter_mut().zip(&covariances).for_each(|(sum, covariance)| *sum += covariance);
            self.coherence.add(&covariances);
        }
        self.stretches += usize::from(has_sound || sound[0].is_empty());
        self.stretch.iter_mut().for_each(Vec::clear);
    }

    /// What is wrong so far. `others` are the arrays that it might be instead, such as the presets.
    pub fn faults(&self, others: &[Array]) -> Vec<WiringFault> {
        let channels_where = |holds: fn(&ClipMeter) -> bool| {
            let feeds = (0..self.feeds.len()).filter(|&feed| holds(&self.meters[feed]));
            Some(feeds.map(|feed| self.channel(feed)).collect::<Vec<_>>()).filter(|found| !found.is_empty())
        };
        let mut faults = Vec::from_iter(channels_where(ClipMeter::is_silent).map(WiringFault::Silent));
        let geometry = Geometry::new(&self.array, &self.microphones(), &self.bins);
        faults.extend(self.dead(&geometry));
        faults.extend(self.identical());
        // A channel that is no microphone would only confuse the rest.
        if let Some(heard) = self.coherence.heard().filter(|_| faults.is_empty()) {
            faults.extend(self.misplaced(&geometry, heard, others));
        }
        faults.extend(channels_where(ClipMeter::has_clipped).map(WiringFault::Clipping));
        faults
    }

    /// A feed's input channel, counted from 1.
    fn channel(&self, feed: usize) -> usize {
        self.routing[self.feeds[feed].input] + 1
    }

    fn microphones(&self) -> Vec<usize> {
        self.feeds.iter().map(|feed| feed.input).collect()
    }

    fn dead(&self, geometry: &Geometry) -> impl Iterator<Item = WiringFault> {
        let power =
            |feed| -> f64 { LEVEL_BINS.map(|bin| self.covariances[bin - BINS.start][(feed, feed)].re).sum() };
        let levels_db: Vec<_> =
            (0..self.feeds.len()).map(|feed| power_db(power(feed) / geometry.sensitivities[feed])).collect();
        let mut sorted = levels_db.clone();
        sorted.sort_by(f64::total_cmp);
        let (median_db, most_db) =
            (sorted[sorted.len() / 2], if self.is_directional() { DEAD_DIRECTIONAL_DB } else { DEAD_DB });
        levels_db.into_iter().enumerate().filter_map(move |(feed, level_db)| {
            let is_dead = level_db - median_db < most_db && !self.meters[feed].is_silent();
            is_dead.then(|| WiringFault::Dead { channel: self.channel(feed), below_db: median_db - level_db })
        })
    }

    fn is_directional(&self) -> bool {
        matches!(self.array.kind(), ArrayKind::Model { microphones, .. }
            if microphones.iter().any(|microphone| microphone.pattern < 1.0))
    }

    /// Each feed that is an earlier one again. That is at any gain, unless the capsules are directional, and so may
    /// differ in nothing else.
    fn identical(&self) -> impl Iterator<Item = WiringFault> {
        let total: Matrix = self.covariances.iter().sum();
        (0..self.feeds.len()).filter_map(move |copy| {
            let is_same = |&first: &usize| {
                let [a, b] = [first, copy].map(|feed| total[(feed, feed)].re);
                let most = if self.is_directional() { 0.5 * (a + b) } else { (a * b).sqrt() };
                total[(first, copy)].re.powi(2) > (1.0 - LEAST_DIFFERENCE) * most * most
            };
            Some(WiringFault::Identical([self.channel((0..copy).find(is_same)?), self.channel(copy)]))
        })
    }

    fn misplaced(
        &self,
        geometry: &Geometry,
        mut heard: HeardCoherence,
        others: &[Array],
    ) -> Vec<WiringFault> {
        let inverted = geometry.mend_polarities(&mut heard).into_iter();
        let inverted = inverted.map(|feed| WiringFault::Inverted(self.channel(feed)));
        let in_order = Vec::from_iter(0..self.feeds.len());
        let (given, name) = (geometry.fit(&heard, &in_order), || self.array.name().to_owned());

        let reordered = order::candidates(geometry, &heard).into_iter();
        let reordered =
            reordered.map(|order| (geometry.cost_of_waves(&heard, &order), self.reordered(&order)));
        let others = others.iter().filter(|other| self.is_routed_like(other)).filter_map(|other| {
            let geometry = Geometry::new(other, &self.microphones(), &self.bins);
            let fault = WiringFault::OtherArray { given: name(), fitting: other.name().into() };
            geometry
                .fit(&heard, &in_order)
                .outdoes(given, &heard)
                .then(|| (geometry.cost_of_waves(&heard, &in_order), fault))
        });
        let best = reordered.chain(others).min_by(|a, b| a.0.total_cmp(&b.0));
        let best =
            best.filter(|best| best.0 < geometry.cost_of_waves(&heard, &in_order) - least_gain(&heard));
        let unlike = given.is_impossible().then(|| WiringFault::Unlike(name()));
        inverted.chain(best.map(|best| best.1).or(unlike)).collect()
    }

    fn reordered(&self, order: &[usize]) -> WiringFault {
        let given: Vec<_> = self.routing.iter().map(|channel| channel + 1).collect();
        let mut fitting = given.clone();
        self.feeds.iter().zip(order).for_each(|(feed, &source)| fitting[feed.input] = self.channel(source));
        WiringFault::Order { given, fitting }
    }

    fn is_routed_like(&self, other: &Array) -> bool {
        let routed = self.routing.iter().map(|channel| channel + 1);
        other.microphone_count() == self.routing.len()
            && (other.channels().is_empty() || routed.eq(other.channels().iter().copied()))
    }
}
