//! A post-filter for the two ears, which mends what replacing waves cannot.
//!
//! The diffuse rest gets a real head's [coherence](super::coherence). Each ear then gets the power that the analysis
//! predicts, in place of the linear filters' bias in diffuse sound and of what a wrong steering vector leaves behind.

use super::analysis::SceneAnalysis;
use super::linear::LinearResponse;
use super::manifold::Manifold;
use super::mixer::Mixer;
use super::target::BandHrtf;
use super::track::Track;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Kernel, Lanes, Vector};
use crate::spatial::bands::{Average, TINY, clamp, over_bins, ramp, towards, transform};

/// Over these frequencies the ears' powers begin to be matched. Below, the array has too few independent
/// signals to tell the diffuse power well.
const POWER_RAMP_HZ: [f32; 2] = [400.0, 800.0];

/// The power match cuts by at most 12 dB, and boosts by at most 6 dB.
const GAIN_RANGE: [f32; 2] = [0.25, 2.0];

/// The power match comes and goes over this time, so that uncertain sources do not make the level pump. Over
/// this range of scores, it comes at once.
const ENGAGEMENT_S: f32 = 1.0;
const PROMPT_SCORE_RAMP: [f32; 2] = [8.0, 12.0];

/// Where the linear filters fit the ears better than this, and the model's mismatch passes this range, the analysis
/// knows the balance of the ears but no better their sum. The sum then tends to the linear output's.
const CLOSE_MISFIT: f32 = 0.15;
const MISMATCH_RAMP: [f32; 2] = [0.01, 0.05];

pub(super) struct PostFilter {
    /// `[band][ear]`: the linear output.
    plain: Rows<ComplexLanes>,
    /// For each ear, the power that it should have and the power that it has.
    wanted: [Average; 2],
    found: [Average; 2],
    /// How much of the power match applies.
    engagement: f32,
    power_ramp: Vec<Lanes>,
}

impl PostFilter {
    pub fn new(manifold: &Manifold) -> Self {
        let bands = manifold.bands.len();
        let averages = || [(); 2].map(|()| Average::new(bands, 0.4, [1.0, 0.75, 0.25]));
        Self {
            plain: Rows::new(bands, 2),
            wanted: averages(),
            found: averages(),
            engagement: 0.0,
            power_ramp: over_bins(&manifold.bins, bands, |hz| ramp(hz, POWER_RAMP_HZ)),
        }
    }

    pub fn reset(&mut self) {
        self.engagement = 0.0;
        self.wanted.iter_mut().chain(&mut self.found).for_each(Average::clear);
    }

    fn engage(&mut self, tracks: &[Track], hop_s: f32) {
        let score = tracks.iter().map(|track| track.peak_score).fold(0.0, f32::max);
        let confidence = tracks.iter().map(|track| track.confidence).fold(0.0, f32::max);
        self.engagement += (confidence - self.engagement) * hop_s / ENGAGEMENT_S;
        self.engagement = self.engagement.max(ramp(score, PROMPT_SCORE_RAMP));
    }
}

/// The directness of the sources that sound now.
fn directness(tracks: &[Track]) -> f32 {
    let weight = |track: &Track| track.score.max(0.0).powi(2);
    let sum: f32 = tracks.iter().map(|track| track.rtf.credibility * weight(track)).sum();
    sum / (tracks.iter().map(weight).sum::<f32>() + TINY)
}

/// Filters one frame's residual.
pub(super) struct MatchEars<'a> {
    pub filter: &'a mut PostFilter,
    pub mixer: &'a mut Mixer,
    pub analysis: &'a SceneAnalysis,
    pub linear: &'a LinearResponse,
    pub ears: &'a BandHrtf,
    pub amount: f32,
}

impl Kernel for MatchEars<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        let SceneAnalysis { manifold, white, tracker, .. } = self.analysis;
        self.filter.engage(&tracker.tracks, tracker.hop_s);
        let directness = directness(&tracker.tracks);
        for band in 0..manifold.bands.len() {
            transform::<V>(&self.linear.filters[band], &white[band], &mut self.filter.plain[band]);
            self.match_coherence::<V>(band);
            self.measure_powers::<V>(band, directness);
        }
        self.match_powers::<V>();
    }
}

impl MatchEars<'_> {
    #[inline(always)]
    fn match_coherence<V: Vector>(&mut self, band: usize) {
        let (mut rest, mut mixed) = ([ComplexLanes::ZERO; 2], [ComplexLanes::ZERO; 2]);
        for (ear, rest) in rest.iter_mut().enumerate() {
            *rest = (self.filter.plain[band][ear].load::<V>() - self.mixer.linear_direct[band][ear].load())
                .lanes();
        }
        transform::<V>(&self.linear.diffuse_mixing[band], &rest, &mut mixed);
        // The mixing rests on the array's coherence in a diffuse field, which is known only as far as the array is.
        let manifold = &self.analysis.manifold;
        let known = (1.0 - manifold.extrapolated).powi(2);
        let share = V::load(&manifold.bands[band].reliability) * V::splat(self.amount * known);
        for ((residual, mixed), rest) in self.mixer.residual[band].iter_mut().zip(mixed).zip(rest) {
            *residual = (mixed.load() - rest.load()).scale_add(share, residual.load()).lanes();
        }
    }

    #[inline(always)]
    fn measure_powers<V: Vector>(&mut self, band: usize, directness: f32) {
        let SceneAnalysis { manifold, tracker, separator, .. } = self.analysis;
        let (diffuse, misfit) = (separator.diffuse_power::<V>(band), &self.linear.misfit.magnitudes[band]);
        let (mut wanted, mut plain_sum) = ([V::zero(); 2], V::zero());
        for (ear, found) in self.filter.found.iter_mut().enumerate() {
            let plain = self.filter.plain[band][ear].load::<V>();
            let direct = self.mixer.direct[band][ear].load::<V>().norm_sqr();
            let ideal = diffuse.mul_add(V::load(&self.ears.diffuse[band].powers[ear]), direct);
            let belief = tracker.trust.belief(manifold, band, V::load(&misfit[ear]), directness)
                * V::splat(self.amount);
            (wanted[ear], plain_sum) =
                (towards(plain.norm_sqr(), ideal, belief), plain_sum + plain.norm_sqr());
            found.set(band, (plain + self.mixer.residual[band][ear].load()).norm_sqr());
        }

        let [low, high] = MISMATCH_RAMP;
        let closeness =
            V::splat(1.0) - (V::load(&misfit[0]) + V::load(&misfit[1])) * V::splat(0.5 / CLOSE_MISFIT);
        let doubt = (V::load(&tracker.trust.mismatch[band]) - V::splat(low)) * V::splat(1.0 / (high - low));
        let to_plain = plain_sum / (wanted[0] + wanted[1] + V::splat(TINY));
        let gain = towards(V::splat(1.0), to_plain, clamp(closeness, [0.0, 1.0]) * clamp(doubt, [0.0, 1.0]));
        for (average, wanted) in self.filter.wanted.iter_mut().zip(wanted) {
            average.set(band, wanted * gain);
        }
    }

    #[inline(always)]
    fn match_powers<V: Vector>(&mut self) {
        let PostFilter { plain, wanted, found, engagement, power_ramp } = self.filter;
        for (ear, (wanted, found)) in wanted.iter_mut().zip(found).enumerate() {
            for (band, limits) in self.analysis.manifold.bands.iter().enumerate() {
                let gain = clamp((wanted.get::<V>(band) / found.get(band)).sqrt(), GAIN_RANGE);
                let share = V::load(&limits.reliability) * V::load(&power_ramp[band]) * V::splat(*engagement);
                let cell = self.mixer.residual[band][ear].load::<V>();
                self.mixer.residual[band][ear] =
                    (plain[band][ear].load() + cell).scale_add((gain - V::splat(1.0)) * share, cell).lanes();
            }
            wanted.advance::<V>();
            found.advance::<V>();
        }
    }
}
