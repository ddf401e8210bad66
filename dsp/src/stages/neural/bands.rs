//! The bins of a frame, gathered into bands and laid out for SIMD.
//!
//! Bands come in groups of sixteen of equal width, one to a lane. A *tile* holds one bin from each band
//! of a group, so a sum over a band is a sum over tiles, and a band's weight meets its bins lane by lane.

use std::ops::Range;

use crate::acoustics::{Bins, Spectra};
use crate::math::C32;
use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Vector};

/// The rate that models are trained at.
pub const RATE_HZ: f64 = 48_000.0;
/// The length of the STFT at that rate. Frames overlap by half.
pub const WINDOW_FRAMES: usize = 768;
/// The bins that a model treats: 62.5 Hz apart, from 0 Hz to just under 24 kHz.
pub const BINS: usize = WINDOW_FRAMES / 2;
/// The tiles that hold them.
pub const TILES: usize = BINS / LANES;

/// Added to powers that divide or decay. It is 200 dB under a full-scale bin, and far above the denormals.
pub(super) const TINY_POWER: f32 = 1e-24;

/// The step that gives a running mean over frames this time constant.
#[inline(always)]
pub(super) fn forgetting(memory_s: f32) -> f32 {
    let hop_s = (WINDOW_FRAMES / 2) as f32 / RATE_HZ as f32;
    hop_s / (hop_s + memory_s)
}

/// The STFT's bins at any rate. They stay about 62.5 Hz apart, so that one model serves all rates.
pub fn bins_at(rate_hz: f64) -> Bins {
    Bins::new(rate_hz, 16 * (WINDOW_FRAMES as f64 / 16.0 * rate_hz / RATE_HZ).round() as usize)
}

/// A division of the [`BINS`] into bands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bands {
    /// The bins in each band, by group.
    widths: &'static [usize],
}

impl Bands {
    /// Every bin is its own band.
    pub const FINE: Self = Self { widths: &[1; TILES] };
    /// Sixteen bands each up to 1 kHz, up to 5 kHz, and up to 24 kHz.
    pub const COARSE: Self = Self { widths: &[1, 4, 19] };

    /// The number of bands.
    pub const fn count(self) -> usize {
        self.widths.len() * LANES
    }

    /// The tiles of each group.
    #[inline(always)]
    pub fn groups(self) -> impl Iterator<Item = Range<usize>> {
        self.widths.iter().scan(0, |next, width| Some(std::mem::replace(next, *next + width)..*next))
    }

    /// The tile, the lane and the bin of every bin below `count`.
    pub fn places(self, count: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        let of_group = |tiles: Range<usize>| {
            let (first, width) = (tiles.start, tiles.len());
            (0..width * LANES).map(move |n| (first + n % width, n / width, first * LANES + n))
        };
        self.groups().flat_map(of_group).take(count)
    }

    /// From \[channel]\[bin] to \[tile]\[channel]. Bins that `spectra` lacks are left as they are.
    pub fn tile(self, spectra: &[C32], tiles: &mut [ComplexLanes]) {
        let channels = tiles.len() / TILES;
        let bins = spectra.len() / channels;
        self.places(bins).for_each(|(tile, lane, bin)| {
            for channel in 0..channels {
                tiles[tile * channels + channel].set(lane, spectra[channel * bins + bin]);
            }
        });
    }

    /// The inverse of [`Self::tile`].
    pub fn untile(self, tiles: &[ComplexLanes], spectra: &mut [C32]) {
        let channels = tiles.len() / TILES;
        let bins = spectra.len() / channels;
        self.places(bins).for_each(|(tile, lane, bin)| {
            for channel in 0..channels {
                spectra[channel * bins + bin] = tiles[tile * channels + channel].get(lane);
            }
        });
    }
}

/// A complex matrix for each bin, in tiles.
pub(super) struct Matrices {
    rows: usize,
    columns: usize,
    /// \[tile]\[row]\[column]
    values: Vec<ComplexLanes>,
}

impl Matrices {
    pub fn new(bands: Bands, spectra: &Spectra) -> Self {
        let (rows, columns) = (spectra.rows(), spectra.columns());
        let mut values = vec![ComplexLanes::ZERO; TILES * rows * columns];
        for (tile, lane, bin) in bands.places(spectra.bins()) {
            for (index, slot) in values[tile * rows * columns..][..rows * columns].iter_mut().enumerate() {
                slot.set(lane, spectra.at(bin, index / columns, index % columns));
            }
        }
        Self { rows, columns, values }
    }

    /// One row of one tile's matrices times `signals`.
    #[inline(always)]
    pub fn apply<V: Vector>(&self, tile: usize, row: usize, signals: &[ComplexLanes]) -> ComplexVector<V> {
        let weights = &self.values[(tile * self.rows + row) * self.columns..][..self.columns];
        let mut sum = ComplexVector::zero();
        for (weight, signal) in weights.iter().zip(signals) {
            sum = weight.load().mul_add(signal.load(), sum);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bin_has_one_place_and_each_lane_is_a_band_of_neighbours() {
        for bands in [Bands::FINE, Bands::COARSE] {
            let spectra: Vec<_> = (0..2 * BINS).map(|index| C32::from(index as f32)).collect();
            let (mut tiles, mut back) = (vec![ComplexLanes::ZERO; 2 * TILES], vec![C32::ZERO; 2 * BINS]);
            bands.tile(&spectra, &mut tiles);
            bands.untile(&tiles, &mut back);
            assert_eq!(back, spectra);
            for (tile, lane) in bands.groups().flat_map(|tiles| tiles.skip(1)).zip((0..LANES).cycle()) {
                assert_eq!(tiles[2 * tile].re[lane], tiles[2 * tile - 2].re[lane] + 1.0);
            }
        }
    }

    #[test]
    fn bins_keep_their_frequencies_at_the_usual_rates() {
        for rate_hz in [16_000.0, 22_050.0, 32_000.0, 44_100.0, 48_000.0, 88_200.0, 96_000.0, 192_000.0] {
            assert!((bins_at(rate_hz).hz(1) / 62.5 - 1.0).abs() < 0.003, "{rate_hz} Hz");
        }
    }
}
