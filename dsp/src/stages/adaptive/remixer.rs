//! The focus and the ambience: another balance between the waves and the diffuse rest.
//!
//! With `z = Σ uₖ sₖ + r` from the separator, and `u` the steering vector of the focus's axis, the frame becomes
//!
//! ```text
//! z′ = Σ gₖ uₖ sₖ + g r + b u uᴴ r
//! ```
//!
//! That is what the array would have recorded of a scene with this balance. So each source keeps its place, and all that
//! follows, from the linear filters on, works as ever. The beam `b` keeps what is in the focus but too faint for a track.

use super::analysis::SceneAnalysis;
use super::focus::Cone;
use super::gains::{Balance, Gains, Powers};
use super::manifold::Manifold;
use super::track::MOST_SOURCES;
use crate::math::simd::{ComplexCell, ComplexLanes, Kernel, Lanes, Level, Vector};
use crate::math::{C32, Rows, gain_from_db};
use crate::settings::{Controls, Focus, Settings};
use crate::spatial::bands::{Ratio, TINY, inner, over_bins, power, towards};

/// The depth and the ambience move no faster than this.
const SLEW_DB_S: f64 = 300.0;

/// A source's weight follows its direction over this time, so that one on the edge does not flutter.
const WEIGHT_S: f32 = 0.08;

/// The weight of the last frame in a band's overall gain.
const BAND_MEMORY: f32 = 0.7;

pub(super) struct Remixer {
    focus: Focus,
    has_ambience: bool,
    /// Where the controls have glided to: the depth of the focus, and the ambience.
    levels_db: [f64; 2],
    /// For each track, which source it follows, and how far that is inside the focus.
    weights: [(u32, f32); MOST_SOURCES],
    powers: Powers,
    /// For each band, `uᴴ r`.
    beams: Vec<ComplexLanes>,
    /// For each band, its power after the remix over that before. Its lowest bins count most, as they are nearest to the
    /// bass that takes this gain.
    band_gains: Vec<Ratio>,
    bin_weights: Vec<Lanes>,
    /// `[band][input]`: `x′ − x`, of this frame and of the last.
    changes: [Rows<ComplexLanes>; 2],
    /// In one band, `z′ − g z`.
    extra: Vec<ComplexLanes>,
}

impl Remixer {
    pub fn new(manifold: &Manifold, settings: &Settings) -> Self {
        let bands = manifold.bands.len();
        Self {
            focus: settings.focus,
            has_ambience: settings.ambience_db.is_some(),
            levels_db: [0.0; 2],
            weights: Default::default(),
            powers: Powers::new(manifold),
            beams: vec![ComplexLanes::ZERO; bands],
            band_gains: vec![Ratio::default(); bands],
            bin_weights: over_bins(&manifold.bins, bands, |hz| (1000.0 / hz.max(1.0)).powi(2)),
            changes: [(); 2].map(|()| Rows::new(bands, manifold.inputs)),
            extra: vec![ComplexLanes::ZERO; manifold.inputs],
        }
    }

    /// Forgets all sound, and goes straight to `controls`.
    pub fn start(&mut self, controls: &Controls) {
        (self.levels_db, self.weights) = (self.wanted_db(controls), Default::default());
        self.powers.reset();
        self.band_gains.fill(Ratio::default());
        self.changes.iter_mut().for_each(Rows::clear);
    }

    /// Moves one hop towards `controls`.
    pub fn glide(&mut self, controls: &Controls, hop_s: f32) {
        let (step_db, wanted_db) = (SLEW_DB_S * f64::from(hop_s), self.wanted_db(controls));
        for (level_db, wanted_db) in self.levels_db.iter_mut().zip(wanted_db) {
            *level_db = wanted_db.clamp(*level_db - step_db, *level_db + step_db);
        }
    }

    pub fn is_at_rest(&self) -> bool {
        self.levels_db == [0.0; 2]
    }

    /// Changes the frame that has just been analysed, in `analysis` and in `feeds`, `[input][bin]`.
    pub fn remix(
        &mut self,
        level: Level,
        controls: &Controls,
        analysis: &mut SceneAnalysis,
        feeds: &mut [C32],
    ) {
        let balance = self.balance(controls, analysis);
        let top_gain = level.run(Remix { remixer: self, analysis, balance });
        let [change, last_change] = &mut self.changes;
        analysis.tones.lock(change, last_change);
        last_change.copy_from(change);
        analysis.frame.add(change);
        feeds.iter_mut().for_each(|value| *value *= top_gain);
        analysis.frame.scatter(analysis.manifold.bins.count(), feeds);
    }

    fn balance(
        &mut self,
        controls: &Controls,
        SceneAnalysis { manifold, tracker, .. }: &SceneAnalysis,
    ) -> Balance {
        let lean = tracker.trust.lean_overhead(manifold).into();
        let cone = match controls.focus_axis(self.focus) {
            Some(axis) => Cone { axis: axis.into(), width_deg: controls.focus_width_deg, lean },
            None => Cone { axis: manifold.directions[0], width_deg: 360.0, lean },
        };
        for ((source, weight), track) in self.weights.iter_mut().zip(&tracker.tracks) {
            let rate = if *source == track.source { tracker.hop_s / WEIGHT_S } else { 1.0 };
            (*source, *weight) = (track.source, *weight + rate * (cone.weight(&track.doa) - *weight));
        }
        let [floor, ambience] =
            [-self.levels_db[0], self.levels_db[1]].map(|level_db| gain_from_db(level_db) as f32);
        let weights = self.weights.map(|(_, weight)| weight);
        Balance { weights, cell: manifold.cell(&cone.axis), share: cone.share(), floor, ambience }
    }

    fn wanted_db(&self, controls: &Controls) -> [f64; 2] {
        [(self.focus != Focus::Off, controls.focus_db), (self.has_ambience, controls.ambience_db)]
            .map(|(is_on, level_db)| if is_on { level_db } else { 0.0 })
    }
}

/// Remixes the whitened frame, and finds the change at the inputs. Gives the gain for the bins above the manifold's.
struct Remix<'a> {
    remixer: &'a mut Remixer,
    analysis: &'a mut SceneAnalysis,
    balance: Balance,
}

impl Kernel for Remix<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> f32 {
        let Self { remixer, analysis, balance } = &mut self;
        for (band, rest) in analysis.separator.rest.iter().enumerate() {
            let beam = inner::<V>(analysis.manifold.steering(balance.cell, band), rest);
            remixer.beams[band] = beam.lanes();
            remixer.powers.measure(analysis, balance, band, beam);
        }
        let mut band_gain = balance.diffuse() * balance.ambience;
        for band in 0..self.analysis.manifold.bands.len() {
            let mut gains = self.remixer.powers.gains::<V>(self.analysis, &self.balance, band);
            band_gain = self.band_gain(band, &gains).unwrap_or(band_gain);
            // Where the array hears no direction, a bin goes with its neighbours.
            let reliability = V::load(&self.analysis.manifold.bands[band].reliability);
            for gain in gains.waves.iter_mut().chain([&mut gains.rest]) {
                *gain = towards(V::splat(band_gain), *gain, reliability);
            }
            gains.beam = gains.beam * reliability;
            self.apply(band, &gains);
        }
        self.remixer.powers.advance::<V>(self.analysis);
        band_gain
    }
}

impl Remix<'_> {
    /// What `gains` do to the level of a band's lower bins, if the array hears directions in any.
    #[inline(always)]
    fn band_gain<V: Vector>(&mut self, band: usize, gains: &Gains<V>) -> Option<f32> {
        let SceneAnalysis { manifold, separator, .. } = &*self.analysis;
        let (beam, mut before) =
            (self.remixer.beams[band].load::<V>().norm_sqr(), power::<V>(&separator.rest[band]));
        let mut after =
            gains.rest * gains.rest * before + (gains.rest + gains.rest + gains.beam) * gains.beam * beam;
        for (wave, gain) in separator.waves[band].iter().zip(gains.waves) {
            let power = wave.load::<V>().norm_sqr();
            (before, after) = (before + power, power.mul_add(gain * gain, after));
        }
        let weight = V::load(&manifold.bands[band].reliability) * V::load(&self.remixer.bin_weights[band]);
        let frame = [(after * weight).sum(), (before * weight).sum()];
        (frame[1] > TINY).then(|| self.remixer.band_gains[band].follow(BAND_MEMORY, frame).sqrt())
    }

    #[inline(always)]
    fn apply<V: Vector>(&mut self, band: usize, gains: &Gains<V>) {
        let SceneAnalysis { manifold, frame, white, tracker, separator, .. } = &mut *self.analysis;
        let Remixer { beams, changes: [change, _], extra, .. } = &mut *self.remixer;
        let (beam, before) = (beams[band].load::<V>().scale(gains.beam), power::<V>(&separator.rest[band]));
        let steering = manifold.steering(self.balance.cell, band);
        for ((extra, rest), steering) in extra.iter_mut().zip(&mut separator.rest[band]).zip(steering) {
            *extra = (steering.load() * beam).lanes();
            *rest = rest.load().scale_add(gains.rest, extra.load()).lanes();
        }
        separator.remixed[band] = (power::<V>(&separator.rest[band]) / (before + V::splat(TINY))).lanes();
        for ((wave, gain), track) in separator.waves[band].iter_mut().zip(gains.waves).zip(&tracker.tracks) {
            let excess = wave.load::<V>().scale(gain - gains.rest);
            *wave = wave.load().scale(gain).lanes();
            for (extra, steering) in extra.iter_mut().zip(&track.rtf.steering[band]) {
                *extra = steering.load().mul_add(excess, extra.load()).lanes();
            }
        }
        for (white, extra) in white[band].iter_mut().zip(&*extra) {
            *white = white.load().scale_add(gains.rest, extra.load()).lanes();
        }
        for (input, (change, heard)) in change[band].iter_mut().zip(&frame[band]).enumerate() {
            let mut sum = heard.load::<V>().scale(gains.rest - V::splat(1.0));
            for (extra, row) in extra.iter().zip(manifold.unwhitener[band].chunks(manifold.inputs)) {
                sum = row[input].load().mul_add(extra.load(), sum);
            }
            *change = sum.lanes();
        }
    }
}
