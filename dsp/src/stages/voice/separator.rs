//! Splitting a frame into the wearer's voice and the rest.
//!
//! With `z = T x` the whitened microphones and `u` the mouth's whitened steering vector, `s = uᴴ z` is an MVDR
//! beamformer. The other M − 1 dimensions of `z` hold no voice, so their power gives a Wiener gain `g` for the beam.
//! The voice at the microphones is then `g s a`, with `a = T⁻¹ u` the mouth's relative transfer function (RTF).

use std::sync::Arc;

use super::level::NaturalLevel;
use super::presence::{FRICATIVE_BANDS, Powers, Presence, VOWEL_BINS, mouth_power};
use super::tables::{Tables, Variant};
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Kernel, Lanes, Vector};
use crate::spatial::bands::{Average, TINY, clamp, inner, normalise, power, ramp, towards, transform};

/// The RTF is refined by frames in this range of shares: a little from where a wrong model starts, and in full from
/// the wearer alone. It remembers `RTF_MEMORY_S` of such speech, and takes the prior to be worth `PRIOR_FRAMES`.
const LEARNING_RAMP: [f32; 2] = [0.4, 0.9];
const RTF_MEMORY_S: f32 = 3.0;
const PRIOR_FRAMES: f32 = 2.5;

/// A frame teaches by its power against that of the last tenth of a second, so that reverberant tails teach little.
const LOUDNESS_S: f32 = 0.1;

/// What the beam misses of the voice, its early reflections above all, is taken to be this share of its smoothed
/// power. A post-filter then gains 2 to 4 dB in rooms, and touches only sound that is far below the voice.
const LEAKAGE: f32 = 1e-3;

/// The weight of the last frame in the powers, and in the voice's decay. Neighbouring bins count half.
const MEMORY: f32 = 0.3;
const DECAY_MEMORY: f32 = 0.8;
const SPREAD: [f32; 3] = [1.0, 0.5, 0.0];

pub(super) struct Separator {
    tables: Arc<Tables>,
    hop_s: f32,
    /// `[band][microphone]`: the frame, which is left holding all but the voice.
    pub microphones: Rows<ComplexLanes>,
    /// `[band][1]`: the voice, at the loudness that the filters would have given it.
    pub voice: Rows<ComplexLanes>,
    presence: Presence,
    level: NaturalLevel,
    /// `[band][microphone]`: z, u and a, and the power method's `R u` that u is refined by.
    white: Rows<ComplexLanes>,
    steering: Rows<ComplexLanes>,
    rtf: Rows<ComplexLanes>,
    learnt: Rows<ComplexLanes>,
    loudness: Vec<Lanes>,
    /// Whitened, the power in the beam and in each other dimension.
    beam_power: Average,
    rest_power: Average,
    /// At the microphones, the power that was taken out and the power that is left.
    taken_power: Average,
    left_power: Average,
}

impl Separator {
    pub fn new(tables: Arc<Tables>, hop_s: f32) -> Self {
        let (bands, vectors) = (tables.bands, Rows::new(tables.bands, tables.microphones));
        let average = |memory| Average::new(bands, memory, SPREAD);
        Self {
            hop_s,
            microphones: vectors.clone(),
            voice: Rows::new(bands, 1),
            presence: Presence::default(),
            level: NaturalLevel::new(&tables),
            white: vectors.clone(),
            steering: vectors.clone(),
            rtf: vectors.clone(),
            learnt: vectors,
            loudness: vec![Lanes::ZERO; bands],
            beam_power: average(MEMORY),
            rest_power: average(MEMORY),
            taken_power: average(DECAY_MEMORY),
            left_power: average(0.0),
            tables,
        }
    }

    /// Goes back to the prior.
    pub fn reset(&mut self) {
        (self.presence, self.level) = (Presence::default(), NaturalLevel::new(&self.tables));
        self.learnt.clear();
        self.fall_silent();
    }

    fn fall_silent(&mut self) {
        self.loudness.fill(Lanes::ZERO);
        [&mut self.beam_power, &mut self.rest_power, &mut self.taken_power]
            .into_iter()
            .for_each(Average::clear);
    }

    /// Whitens a band, and aims the beam: one step of the power method from the prior.
    #[inline(always)]
    fn aim<V: Vector>(&mut self, band: usize) {
        transform::<V>(&self.tables.whitener[band], &self.microphones[band], &mut self.white[band]);
        let parts = self.tables.prior[band].iter().zip(&self.learnt[band]);
        for (steering, (prior, learnt)) in self.steering[band].iter_mut().zip(parts) {
            *steering = prior.load().scale_add(V::splat(PRIOR_FRAMES), learnt.load()).lanes();
        }
        normalise::<V>(&mut self.steering[band]);
        transform::<V>(&self.tables.unwhitener[band], &self.steering[band], &mut self.rtf[band]);
    }

    /// A mouth that is not where it was put may match a variant better. That counts by its share squared, so that a
    /// good match starts the learning, and a distant source gets no second chance.
    #[inline(always)]
    fn vowel_powers<V: Vector>(&self) -> Powers {
        let heard = power::<V>(&self.microphones[0]);
        let sum = |powers: V| powers.lanes()[VOWEL_BINS].iter().sum::<f32>();
        let all = sum(heard);
        let mut mouth = sum(mouth_power(&self.steering[0], &self.white[0], power::<V>(&self.rtf[0]), heard));
        for Variant { steering, rtf_power } in &self.tables.variants {
            let matched = sum(mouth_power(steering, &self.white[0], V::load(rtf_power), heard));
            mouth = mouth.max(matched * (matched / (all + TINY)));
        }
        [mouth, all]
    }

    /// The bass counts against a fricative.
    #[inline(always)]
    fn fricative_powers<V: Vector>(&self) -> Powers {
        let (mut mouth, mut all) = (V::zero(), power::<V>(&self.microphones[0]));
        for band in FRICATIVE_BANDS.take_while(|&band| band < self.tables.bands) {
            let (heard, rtf_power) = (power::<V>(&self.microphones[band]), power::<V>(&self.rtf[band]));
            mouth = mouth + mouth_power(&self.steering[band], &self.white[band], rtf_power, heard);
            all = all + heard;
        }
        [mouth.sum(), all.sum()]
    }

    /// Takes the voice out of a band, and learns from it at the rate `learning`.
    #[inline(always)]
    fn subtract<V: Vector>(&mut self, band: usize, natural_gain: f32, learning: f32) {
        let beam = inner::<V>(&self.steering[band], &self.white[band]);
        let wiener = V::splat(1.0) - self.rest_power.get::<V>(band) / self.beam_power.get(band);
        let gain = clamp(wiener, [0.0, 1.0]) * V::splat(self.presence.level);
        let voice = beam.scale(gain);
        for (microphone, rtf) in self.microphones[band].iter_mut().zip(&self.rtf[band]) {
            *microphone = (microphone.load() - rtf.load() * voice).lanes();
        }
        self.voice[band][0] =
            (self.rtf[band][self.tables.reference].load() * voice).scale(V::splat(natural_gain)).lanes();
        self.taken_power.set(band, voice.norm_sqr() * power::<V>(&self.rtf[band]));
        self.left_power.set(band, power::<V>(&self.microphones[band]));

        let now = power::<V>(&self.white[band]) + V::splat(TINY);
        let loudness = towards(V::load(&self.loudness[band]), now, V::splat(self.hop_s / LOUDNESS_S));
        self.loudness[band] = loudness.lanes();
        // A bin teaches as far as the beam holds it, so that a partner's harmonics teach little.
        let purity = gain * beam.norm_sqr() / now;
        let lesson = beam.scale(purity * purity * V::splat(learning) / (now + loudness));
        let memory = V::splat(1.0 - learning * self.hop_s / RTF_MEMORY_S);
        for (learnt, white) in self.learnt[band].iter_mut().zip(&self.white[band]) {
            *learnt = lesson.conj_mul_add(white.load(), learnt.load().scale(memory)).lanes();
        }
    }

    /// One gain for all the microphones, so that what is left keeps its direction.
    #[inline(always)]
    fn suppress_leakage<V: Vector>(&mut self, band: usize) {
        let left = self.left_power.get::<V>(band);
        let gain = left / self.taken_power.get::<V>(band).mul_add(V::splat(LEAKAGE), left);
        for microphone in &mut self.microphones[band] {
            *microphone = microphone.load().scale(gain).lanes();
        }
    }
}

impl Kernel for &mut Separator {
    /// Whether the wearer is speaking. If not, nothing was changed or written.
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        let (bands, other_dimensions) = (self.tables.bands, V::splat((self.tables.microphones - 1) as f32));
        self.aim::<V>(0);
        let share = self.presence.hear_vowel(self.vowel_powers::<V>(), self.hop_s);
        if self.presence.follows_vowel() {
            for band in 1..bands {
                self.aim::<V>(band);
            }
            self.presence.hear_fricative(self.fricative_powers::<V>());
        }
        if self.presence.is_absent() {
            self.fall_silent();
            return false;
        }
        for band in 0..bands {
            let beam = inner::<V>(&self.steering[band], &self.white[band]).norm_sqr();
            self.beam_power.set(band, beam);
            self.rest_power
                .set(band, (power::<V>(&self.white[band]) - beam).max(V::zero()) / other_dimensions);
        }
        let learning = ramp(share, LEARNING_RAMP).powi(2);
        let beam = inner::<V>(&self.steering[0], &self.white[0]);
        let natural_gain =
            self.level.gain(&self.tables, &self.rtf[0], beam.norm_sqr(), learning * self.hop_s);
        for band in 0..bands {
            self.subtract::<V>(band, natural_gain, learning);
        }
        for band in 0..bands {
            self.suppress_leakage::<V>(band);
        }
        for average in [&mut self.beam_power, &mut self.rest_power, &mut self.taken_power] {
            average.advance::<V>();
        }
        true
    }
}
