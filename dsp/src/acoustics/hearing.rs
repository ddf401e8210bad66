//! The ear's frequency bands, in which level differences between the ears are heard.

use std::ops::RangeInclusive;

use super::Bins;

/// The smallest level difference between the ears that can be heard (Mills, "Lateralization of
/// High-Frequency Tones").
pub const ILD_JND_DB: f64 = 1.0;

/// The smallest change in the time difference between the ears that can be heard: 40 µs ahead and behind,
/// and 100 µs to the side, as Ben-Hur et al. take it. In between it is taken to follow the sine.
pub fn itd_jnd_us(azimuth_deg: f64) -> f64 {
    40.0 + 60.0 * azimuth_deg.to_radians().sin().abs()
}

/// Fourth-order gammatone power responses, as \[band]\[bin], evenly spaced on the ERB-rate scale and
/// zero outside `span_hz`.
pub fn gammatone(bins: &Bins, span_hz: RangeInclusive<f64>, bands: usize) -> Vec<Vec<f64>> {
    // The ERB rate is the logarithm of this, and the bandwidth is proportional to it.
    let stretch = |frequency_hz: f64| 1.0 + 0.00437 * frequency_hz;
    let (low, high) = (stretch(*span_hz.start()), stretch(*span_hz.end()));
    let band = |index: usize| {
        let stretched = low * (high / low).powf(index as f64 / (bands - 1) as f64);
        let (centre_hz, width_hz) = ((stretched - 1.0) / 0.00437, 1.019 * 24.7 * stretched);
        let power = |hz: f64| {
            if span_hz.contains(&hz) { (1.0 + ((hz - centre_hz) / width_hz).powi(2)).powi(-4) } else { 0.0 }
        };
        (0..bins.count()).map(|bin| power(bins.hz(bin))).collect()
    };
    (0..bands).map(band).collect()
}

/// The 22 bands from 1.5 to 20 kHz in which Berebi et al. measure level differences, less any that the
/// sample rate cuts off.
pub fn ild_bands(bins: &Bins) -> Vec<Vec<f64>> {
    let mut bands = gammatone(bins, 1500.0..=20_000.0, 22);
    bands.retain(|band| band.iter().any(|&power| power > 0.5) && band[band.len() - 1] < 0.01);
    bands
}
