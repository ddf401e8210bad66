//! The headphones' equaliser.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use earframe_dsp::Defect;
use earframe_dsp::acoustics::{EarEq, EqBand, EqShape, HeadphoneEq};
use earframe_dsp::design::Design;
use earframe_dsp::math::{C64, Random, gain_from_db, power_db};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::Enhance;

use crate::rig::*;

/// Each ear's response to a click, without the equaliser and with it.
fn clicks(ears: [EarEq; 2], rate_hz: f64) -> [Sound; 2] {
    let mut setup = setup(None, rate_hz);
    setup.settings.enhance = Enhance::Off;
    let plain = Design::new(&setup).unwrap();
    setup.headphone_eq = Some(HeadphoneEq::new(ears).unwrap().into());
    let equalised = Design::new(&setup).unwrap();
    assert_eq!(equalised.latency_frames(), plain.latency_frames());
    let mut click = vec![vec![0.0; 12_000]; 4];
    click[0][600] = 1.0;
    [plain, equalised].map(|design| {
        let (mut renderer, mut ears) = (Renderer::new(&design), vec![vec![0.0; 12_000]; 2]);
        assert_eq!(allocation_counter::measure(|| renderer.process(&click, &mut ears)).count_total, 0);
        ears
    })
}

fn response(signal: &[f32], cycles_a_frame: f64) -> C64 {
    (0..)
        .zip(signal)
        .map(|(frame, &sample)| C64::cis(-TAU * cycles_a_frame * f64::from(frame)) * f64::from(sample))
        .sum()
}

fn gain_db([plain, equalised]: &[Sound; 2], ear: usize, cycles_a_frame: f64) -> f64 {
    power_db((response(&equalised[ear], cycles_a_frame) / response(&plain[ear], cycles_a_frame)).norm_sqr())
}

fn band(shape: EqShape, frequency_hz: f64, gain_db: f64) -> EarEq {
    let band = EqBand { shape, frequency_hz, gain_db, width: FRAC_1_SQRT_2, is_in_octaves: false };
    EarEq { preamp_db: -3.0, bands: vec![band], response: None }
}

#[test]
fn each_band_is_its_analogue_prototype_and_only_in_its_own_ear() {
    let (a, q) = (gain_from_db(9.0 / 2.0), FRAC_1_SQRT_2);
    for shape in EqShape::ALL {
        let pair = clicks([band(shape, 1000.0, 9.0), EarEq::default()], RATE_HZ);
        for hz in [200.0, 800.0, 1300.0, 6000.0] {
            let s = C64::I * (PI * hz / RATE_HZ).tan() / (PI * 1000.0 / RATE_HZ).tan();
            let poles = s * s + s / q + 1.0;
            let expected = match shape {
                EqShape::Peak => (s * s + s * a / q + 1.0) / (s * s + s / (a * q) + 1.0),
                EqShape::LowShelf => {
                    a * (s * s + s * a.sqrt() / q + a) / (a * s * s + s * a.sqrt() / q + 1.0)
                }
                EqShape::HighShelf => {
                    a * (a * s * s + s * a.sqrt() / q + 1.0) / (s * s + s * a.sqrt() / q + a)
                }
                EqShape::LowPass => 1.0 / poles,
                EqShape::HighPass => s * s / poles,
                EqShape::BandPass => s / q / poles,
                EqShape::Notch => (s * s + 1.0) / poles,
                EqShape::AllPass => poles.conj() / poles,
            };
            let error_db = gain_db(&pair, 0, hz / RATE_HZ) - (power_db(expected.norm_sqr()) - 3.0);
            assert!(error_db.abs() < 0.01, "{shape:?} is {error_db} dB off at {hz} Hz");
        }
        assert!(pair[0][1] == pair[1][1]);
    }
}

#[test]
fn a_shelf_beyond_the_sample_rate_leaves_what_it_does_below() {
    let pair =
        clicks([band(EqShape::LowShelf, 10_000.0, 6.0), band(EqShape::HighShelf, 10_000.0, 6.0)], 16_000.0);
    assert!((gain_db(&pair, 0, 0.1) - 3.0).abs() < 0.01 && (gain_db(&pair, 1, 0.1) + 3.0).abs() < 0.01);
}

#[test]
fn an_impulse_response_is_a_plain_convolution_and_keeps_its_magnitude_at_any_rate() {
    let mut taps: Vec<_> =
        (0..).zip(Random::new(1).noise(700, 0.02)).map(|(tap, x)| x * 0.99f32.powi(tap)).collect();
    taps[0] = 1.0;
    let ears =
        |rate_hz| [(); 2].map(|()| EarEq { response: Some((rate_hz, taps.clone())), ..EarEq::default() });
    let [plain, equalised] = clicks(ears(RATE_HZ), RATE_HZ);
    let convolved = |ear: &Vec<f32>| -> Vec<f32> {
        (0..ear.len())
            .map(|frame| ear[..=frame].iter().rev().zip(&taps).map(|(x, tap)| x * tap).sum())
            .collect()
    };
    assert!(difference_db(&equalised, &Vec::from_iter(plain.iter().map(convolved))) < -110.0);

    for rate_hz in [16_000.0, 44_100.0, 96_000.0] {
        let pair = clicks(ears(RATE_HZ), rate_hz);
        for hz in [100.0, 1000.0, 3300.0, 7000.0] {
            let error_db =
                gain_db(&pair, 1, hz / rate_hz) - power_db(response(&taps, hz / RATE_HZ).norm_sqr());
            assert!(error_db.abs() < 0.05, "{error_db} dB at {hz} Hz of {rate_hz}");
        }
        let peak = |ear: &Vec<f32>| (0..ear.len()).max_by(|&a, &b| ear[a].abs().total_cmp(&ear[b].abs()));
        assert_eq!(peak(&pair[0][1]), peak(&pair[1][1]), "{rate_hz}");
    }
}

#[test]
fn an_equaliser_that_would_hurt_or_blow_up_is_refused() {
    let refusal = |ear: EarEq| HeadphoneEq::new([EarEq::default(), ear]).unwrap_err();
    assert!(matches!(refusal(band(EqShape::Peak, 3000.0, 40.0)), Defect::EqGain { .. }));
    assert!(matches!(refusal(band(EqShape::Peak, f64::NAN, 3.0)), Defect::EqBand { .. }));
    let noise = EarEq { response: Some((RATE_HZ, Random::new(1).noise(48_000, 0.2))), ..EarEq::default() };
    assert!(matches!(refusal(noise), Defect::EqGain { .. }));
}
