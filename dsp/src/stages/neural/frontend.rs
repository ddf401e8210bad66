//! The fixed half of a neural encoder: from the microphones' spectra to features and terms.
//!
//! Trained weights mean nothing without it, so a change here or in its parts is a new model format.

use std::sync::Arc;

use super::bands::{BINS, Matrices, TILES, TINY_POWER, bins_at};
use super::features::{Features, TileStatistics};
use super::mix::{CHANNELS, Guide, Mix};
use super::shape::Shape;
use super::waves::{DIRECTIONS, SteeringVectors, Waves};
use crate::acoustics::{Array, Spectra};
use crate::math::simd::{ComplexLanes, Kernel, Lanes, Level, Vector};
use crate::math::{C32, matrix};
use crate::spatial::{self, Whitening, diffuse_covariance};

/// Whitening treats anything this far below the diffuse field as noise: −30 dB.
const NOISE_POWER: f64 = 1e-3;
/// Far above any sound, and low enough that sums of powers stay finite.
const LOUDEST: f32 = 1e12;

/// Makes the features and the terms of each frame. Clones share the tables, and allocate the state.
pub struct Frontend {
    shape: Shape,
    tables: Arc<Tables>,
    waves: Option<Waves>,
    features: Features,
    /// \[tile]\[microphone]
    microphones: Vec<ComplexLanes>,
    /// \[tile]\[microphone]: whitened, if the network is guided.
    signals: Vec<ComplexLanes>,
    /// \[microphone]: the waves' part of one tile of `signals`.
    heard: Vec<ComplexLanes>,
    measured: [TileStatistics; TILES],
}

struct Tables {
    /// From the signals to the linear encoder's output.
    encoder: Matrices,
    guidance: Option<(Matrices, Arc<SteeringVectors>)>,
}

impl Frontend {
    /// `encoder` is the linear encoder that the network is trained on, \[bin]\[channel]\[microphone].
    pub fn new(shape: Shape, array: &Array, encoder: &Spectra, rate_hz: f64) -> Self {
        let bands = shape.bands();
        if !shape.is_guided() {
            return Self::with(
                shape,
                Arc::new(Tables { encoder: Matrices::new(bands, encoder), guidance: None }),
            );
        }
        let grid = array.grid(DIRECTIONS);
        let responses = array.spectra(&bins_at(rate_hz), &grid.directions);
        let zeros = Spectra::zeros(responses.bins().min(BINS), shape.microphones, shape.microphones);
        let (mut whitener, mut inverse) = (zeros.clone(), zeros);
        for bin in 0..whitener.bins() {
            let diffuse = diffuse_covariance(&responses.matrix(bin), &grid.weights);
            let whitening = Whitening::cholesky(diffuse, matrix::diagonal(shape.microphones, NOISE_POWER));
            whitener.set_matrix(bin, &whitening.whitener);
            inverse.set_matrix(bin, &whitening.inverse);
        }
        let steering = Arc::new(SteeringVectors::new(bands, &grid.directions, &whitener.after(&responses)));
        let guidance = Some((Matrices::new(bands, &whitener), steering));
        Self::with(
            shape,
            Arc::new(Tables { encoder: Matrices::new(bands, &encoder.after(&inverse)), guidance }),
        )
    }

    fn with(shape: Shape, tables: Arc<Tables>) -> Self {
        let tiles = vec![ComplexLanes::ZERO; TILES * shape.microphones];
        Self {
            shape,
            waves: tables.guidance.as_ref().map(|(_, steering)| Waves::new(steering.clone())),
            tables,
            features: Features::new(shape),
            microphones: tiles.clone(),
            signals: tiles,
            heard: vec![ComplexLanes::ZERO; shape.microphones],
            measured: Default::default(),
        }
    }

    /// The lengths of a frame's features and of its terms.
    pub fn frame_sizes(&self) -> (usize, usize) {
        let bands = self.shape.bands().count();
        (bands * Features::columns(self.shape), TILES * Mix::new(self.shape).tile_terms())
    }

    /// Forgets every frame so far.
    pub fn reset(&mut self) {
        self.waves.iter_mut().for_each(Waves::reset);
        self.features.reset();
    }

    /// From the next `spectra`, \[microphone]\[bin], to `features`, \[band]\[column], and `terms`, \[tile]\[term].
    pub fn analyse(&mut self, spectra: &[C32], features: &mut [f32], terms: &mut [ComplexLanes]) {
        self.shape.bands().tile(spectra, &mut self.microphones);
        Level::best().run(Extraction { frontend: self, features, terms });
    }

    #[inline(always)]
    fn prepare_signals<V: Vector>(&mut self) {
        let count = self.shape.microphones;
        let tiles = self.microphones.chunks_mut(count).zip(self.signals.chunks_mut(count));
        for (tile, (microphones, signals)) in tiles.enumerate() {
            for microphone in microphones.iter_mut() {
                silence_overflow::<V>(&mut microphone.re);
                silence_overflow::<V>(&mut microphone.im);
            }
            (spatial::bands::power::<V>(microphones) / V::splat(count as f32))
                .store(&mut self.measured[tile].power);
            for (row, signal) in signals.iter_mut().enumerate() {
                *signal = match &self.tables.guidance {
                    Some((whitener, _)) => whitener.apply::<V>(tile, row, microphones).lanes(),
                    None => microphones[row],
                };
            }
        }
    }

    #[inline(always)]
    fn write_terms<V: Vector>(&mut self, tile: usize, terms: &mut [ComplexLanes]) {
        let (count, encoder) = (self.shape.microphones, &self.tables.encoder);
        let (signals, measured) = (&self.signals[tile * count..][..count], &mut self.measured[tile]);
        terms[..count].copy_from_slice(signals);
        for channel in 0..CHANNELS {
            terms[Guide::Linear.term(count, channel)] = encoder.apply::<V>(tile, channel, signals).lanes();
        }
        let Some(waves) = &self.waves else { return };
        let found = waves.explain::<V>(tile, signals, &mut self.heard);
        (measured.share, measured.contrast) = (found.share.lanes(), found.contrast.lanes());
        let (power, certainty) = (V::load(&measured.power), found.share * found.share * found.share);
        for channel in 0..CHANNELS {
            let linear = terms[Guide::Linear.term(count, channel)].load::<V>();
            // It fills a notch by 20 dB at the most.
            let floor = power.mul_add(V::splat(0.01), V::splat(TINY_POWER));
            let levelling = (power / (linear.norm_sqr() + floor)).sqrt();
            terms[Guide::Levelled.term(count, channel)] = linear.scale(levelling).lanes();
        }
        for (amplitudes, gain, direct, leaked) in [
            (&found.together, V::splat(1.0), Guide::Direct, Guide::Leaked),
            (&found.alone, certainty, Guide::SureDirect, Guide::SureLeaked),
        ] {
            for (channel, wave) in waves.render(tile, amplitudes, &mut self.heard).into_iter().enumerate() {
                terms[direct.term(count, channel)] = wave.scale(gain).lanes();
                terms[leaked.term(count, channel)] =
                    encoder.apply::<V>(tile, channel, &self.heard).scale(gain).lanes();
            }
        }
    }
}

impl Clone for Frontend {
    /// One that has heard nothing.
    fn clone(&self) -> Self {
        Self::with(self.shape, self.tables.clone())
    }
}

/// A value that is not finite would stay in the running means for ever.
#[inline(always)]
fn silence_overflow<V: Vector>(lanes: &mut Lanes) {
    let value = V::load(lanes);
    V::splat(LOUDEST * LOUDEST).if_greater(value * value, value, V::zero()).store(lanes);
}

struct Extraction<'a> {
    frontend: &'a mut Frontend,
    features: &'a mut [f32],
    terms: &'a mut [ComplexLanes],
}

impl Kernel for Extraction<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { frontend, features, terms } = self;
        frontend.prepare_signals::<V>();
        if let Some(waves) = &mut frontend.waves {
            waves.listen::<V>(&frontend.signals);
        }
        for (tile, terms) in terms.chunks_mut(terms.len() / TILES).enumerate() {
            frontend.write_terms::<V>(tile, terms);
        }
        frontend.features.extract::<V>(terms, &frontend.measured, features);
    }
}
