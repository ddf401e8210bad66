//! The gains of a [remix](super::remixer), from the powers of the frame's parts.
//!
//! The waves' gains follow from their directions alone. The rest's depend on the signal, and so are drawn from powers that
//! are averaged over bins and frames: gains from single bins would sound as musical noise.

use super::analysis::SceneAnalysis;
use super::manifold::Manifold;
use super::track::MOST_SOURCES;
use crate::math::simd::{ComplexVector, Lanes, Vector};
use crate::spatial::bands::{Average, TINY, clamp, power, towards};

/// The beam lets some diffuse sound through, so all of it is first lowered by this many times the focus's depth. Steady
/// noise then falls by about that depth.
const DIFFUSE_DEPTH: f32 = 1.4;

/// A source leaves some of itself in the rest: its reverberation, and what its steering vector missed. The rest goes with the
/// focus's sources while they have more than this share of its power, and so their timbre stays.
const FOCUS_TAKES_REST: f32 = 0.1;

/// That holds only for a rest that stands above its steady part by this factor, and so is not just noise.
const OVER_NOISE: f32 = 2.0;

/// For the ambience the reverberation is the very thing to change. There the sources keep the rest only once they have this
/// many times its power, where it is all but certainly their own direct sound.
const SOURCES_TAKE_REST: f32 = 30.0;

/// The beam's Wiener gain takes out this share of the noise's power. Taking out all of it costs more speech than it gains.
const NOISE_SHARE: f32 = 0.6;
const LEAST_BEAM_GAIN: f32 = 0.1;

/// The steady part of a power falls with it over this time.
const FALL_S: f32 = 0.15;
/// It rises by a factor of e in this time.
const RISE_S: f32 = 0.8;
/// Until there has been sound for this long, it rises freely.
const SETTLING_S: f32 = 0.3;
/// It is never less than this share of the power.
const LEAST_STEADY_SHARE: f32 = 0.003;

/// What is asked for in one frame.
pub(super) struct Balance {
    /// For each track, how far it is inside the focus, from 0 to 1.
    pub weights: [f32; MOST_SOURCES],
    /// The manifold's direction on the focus's axis, and the focus's share of the sphere.
    pub cell: usize,
    pub share: f32,
    /// The amplitude of a source outside the focus, and that of diffuse sound by the ambience alone.
    pub floor: f32,
    pub ambience: f32,
}

impl Balance {
    /// What the focus does to the rest, outside the beam.
    pub fn diffuse(&self) -> f32 {
        self.share + (1.0 - self.share) * self.floor.powf(DIFFUSE_DEPTH)
    }
}

/// `gₖ`, `g` and `b`, in one band.
pub(super) struct Gains<V> {
    pub waves: [V; MOST_SOURCES],
    pub rest: V,
    pub beam: V,
}

pub(super) struct Powers {
    /// Of the waves, inside the focus and outside it.
    kept: Average,
    lowered: Average,
    /// Of the rest, and of its part in the beam.
    rest: Average,
    beam: Average,
    /// For each band, the steady part of the rest outside the beam, and of all that is in the focus.
    steady: Vec<[Lanes; 2]>,
    /// Since the last digital silence.
    heard_s: f32,
}

impl Powers {
    pub fn new(manifold: &Manifold) -> Self {
        let bands = manifold.bands.len();
        let [kept, lowered, rest, beam] = [(); 4].map(|()| Average::new(bands, 0.8, [1.0, 0.6, 0.25]));
        Self { kept, lowered, rest, beam, steady: vec![Default::default(); bands], heard_s: 0.0 }
    }

    pub fn reset(&mut self) {
        self.averages().into_iter().for_each(Average::clear);
        self.steady.fill(Default::default());
        self.heard_s = 0.0;
    }

    /// Takes in one band of the frame, whose `beam` is `uᴴ r`. All bands come before any gains.
    #[inline(always)]
    pub fn measure<V: Vector>(
        &mut self,
        analysis: &SceneAnalysis,
        balance: &Balance,
        band: usize,
        beam: ComplexVector<V>,
    ) {
        let (mut kept, mut all) = (V::zero(), V::zero());
        for (wave, weight) in analysis.separator.waves[band].iter().zip(balance.weights) {
            let power = wave.load::<V>().norm_sqr();
            (kept, all) = (power.mul_add(V::splat(weight), kept), all + power);
        }
        self.kept.set(band, kept);
        self.lowered.set(band, (all - kept).max(V::zero()));
        self.rest.set(band, power::<V>(&analysis.separator.rest[band]));
        self.beam.set(band, beam.norm_sqr());
    }

    /// Once for each band of a frame.
    #[inline(always)]
    pub fn gains<V: Vector>(&mut self, analysis: &SceneAnalysis, balance: &Balance, band: usize) -> Gains<V> {
        let (kept, lowered) = (self.kept.get::<V>(band), self.lowered.get::<V>(band));
        let (rest, beam, one) = (self.rest.get::<V>(band), self.beam.get::<V>(band), V::splat(1.0));
        let (outside, inside) = ((rest - beam).max(V::splat(TINY)), beam + kept);
        let [steady_outside, steady_inside] =
            self.follow_steady(band, [outside, inside], analysis.tracker.hop_s);

        let unsteady = (one - V::splat(OVER_NOISE) * steady_outside / outside).max(V::zero());
        let focused = unsteady * kept / (kept + lowered + rest * V::splat(FOCUS_TAKES_REST));
        let direct = (kept + lowered) / (kept + lowered + rest * V::splat(SOURCES_TAKE_REST));
        let focus = towards(V::splat(balance.diffuse()), one, focused);
        // A few steady tones get no track, and are a source all the same.
        let direct = (direct * direct).max(V::load(&analysis.tones.tonality[band]));
        let ambience = towards(V::splat(balance.ambience), one, direct);

        // The noise in the beam is told from outside it, so that a steady source in the focus does not pass for noise.
        let share = V::load(&analysis.manifold.beams[balance.cell][band].diffuse_share);
        let noise = (steady_outside * share / (one - share).max(V::splat(0.05))).min(steady_inside);
        let wiener = clamp(one - V::splat(NOISE_SHARE) * noise / inside, [LEAST_BEAM_GAIN, 1.0]);
        // While a source outside the focus is loud, the beam holds mostly that source's reverberation.
        let undisturbed = (kept + rest) / (kept + lowered + rest);

        let mut waves = [one; MOST_SOURCES];
        for (gain, weight) in waves.iter_mut().zip(balance.weights) {
            *gain = V::splat(balance.floor + (1.0 - balance.floor) * weight);
        }
        let beam = (one - focus) * wiener * undisturbed * towards(ambience, one, wiener);
        Gains { waves, rest: focus * ambience, beam }
    }

    /// Ends the frame.
    #[inline(always)]
    pub fn advance<V: Vector>(&mut self, analysis: &SceneAnalysis) {
        for average in self.averages() {
            average.advance::<V>();
        }
        let is_silent = power::<V>(&analysis.frame[0]).sum() == 0.0;
        self.heard_s = if is_silent { 0.0 } else { self.heard_s + analysis.tracker.hop_s };
    }

    #[inline(always)]
    fn follow_steady<V: Vector>(&mut self, band: usize, mut powers: [V; 2], hop_s: f32) -> [V; 2] {
        let least_share = V::splat(if self.heard_s < SETTLING_S { 1.0 } else { LEAST_STEADY_SHARE });
        for (steady, power) in self.steady[band].iter_mut().zip(&mut powers) {
            let most = (V::load(steady) * V::splat(1.0 + hop_s / RISE_S)).max(*power * least_share);
            *power = towards(V::load(steady), *power, V::splat(hop_s / FALL_S)).min(most);
            *steady = power.lanes();
        }
        powers
    }

    fn averages(&mut self) -> [&mut Average; 4] {
        [&mut self.kept, &mut self.lowered, &mut self.rest, &mut self.beam]
    }
}
