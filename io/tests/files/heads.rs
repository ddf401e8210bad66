//! What a head from a file sounds like, through the filters that play.

use std::f64::consts::TAU;
use std::sync::Arc;

use earframe_dsp::Settings;
use earframe_dsp::acoustics::{Hrtf, Responses};
use earframe_dsp::design::{Design, Filters, Setup};
use earframe_dsp::math::{C64, Vec3, direction, grid, power_db};
use earframe_dsp::settings::{Fit, Input};
use earframe_io::{array, hrtf};

use crate::support::*;

fn load(sofa: &Sofa) -> Arc<Hrtf> {
    hrtf::load(sofa.write(&Scratch::new())).unwrap().value
}

fn head(directions: Vec<Vec3>) -> Responses {
    pulses(directions, 2, 64, 48_000.0)
}

/// The first-order decoder.
fn decoder(hrtf: &Arc<Hrtf>, rate_hz: f64, adjust: impl Fn(&mut Settings)) -> Filters {
    let mut settings = Settings::default();
    settings.from = Input::Ambix;
    adjust(&mut settings);
    Design::new(&Setup::new(settings.clone(), hrtf.clone(), rate_hz)).unwrap().filters(&settings.controls())
}

fn transfer(filters: &Filters, output: usize, input: usize, hz: f64) -> C64 {
    let turn = |tap: usize| C64::cis(-TAU * hz * tap as f64 / filters.rate_hz());
    filters.filter(output, input).iter().enumerate().map(|(tap, &value)| f64::from(value) * turn(tap)).sum()
}

/// Both ears for a source on the left, which is 1 in W and in Y.
fn from_the_left(filters: &Filters, hz: f64) -> [C64; 2] {
    [0, 1].map(|ear| transfer(filters, ear, 0, hz) + transfer(filters, ear, 1, hz))
}

fn itd_us(hrtf: &Arc<Hrtf>, rate_hz: f64) -> f64 {
    let [left, right] = from_the_left(&decoder(hrtf, rate_hz, |settings| settings.fit = Fit::Ls), 250.0);
    1e6 * (left / right).arg() / (TAU * 250.0)
}

fn level_db(filters: &Filters) -> f64 {
    power_db(from_the_left(filters, 500.0)[0].norm_sqr())
}

fn plain_level_db(responses: &Responses) -> f64 {
    level_db(&decoder(&load(&Sofa::of(responses)), 48_000.0, |_| {}))
}

#[test]
fn any_length_rate_and_number_of_directions_gives_the_same_itd() {
    let cases = [(100, 101, 44_100.0), (128, 187, 48_000.0), (257, 333, 96_000.0), (2048, 77, 48_000.0)];
    for (taps, directions, rate_hz) in cases {
        let hrtf = load(&Sofa::of(&pulses(grid::fibonacci(directions), 2, taps, rate_hz)));
        let itd_us = itd_us(&hrtf, 48_000.0);
        // First order adds a few per cent to the true 510 µs.
        assert!((itd_us - 515.0).abs() < 15.0, "{itd_us} µs with {taps} taps");
    }
}

#[test]
fn a_head_at_another_rate_plays_and_is_not_the_built_in_one() {
    let own = load(&Sofa::of(&pulses(grid::fibonacci(200), 2, 64, 44_100.0)));
    assert_eq!(own.name(), "test.sofa");
    assert!(itd_us(&hrtf::builtin(), 48_000.0) - itd_us(&own, 48_000.0) > 100.0);
}

#[test]
fn delay_in_its_own_variable_sounds_like_delay_in_the_taps() {
    for rate_hz in [48_000.0, 96_000.0] {
        let in_taps = pulses(grid::fibonacci(200), 2, 128, rate_hz);
        let mut aligned = pulses(vec![Vec3::z(); 200], 2, 128, rate_hz);
        aligned.directions.clone_from(&in_taps.directions);
        let nearnesses: Vec<_> =
            aligned.directions.iter().flat_map(|d| [0, 1].map(|ear| nearness(d, ear, 2))).collect();
        for (taps, nearness) in aligned.samples.chunks_mut(128).zip(&nearnesses) {
            taps.iter_mut().for_each(|tap| *tap *= 1.0 + 0.3 * *nearness as f32);
        }
        let delays = nearnesses.iter().map(|nearness| 30.0 - nearness * 0.0875 / 343.0 * rate_hz);
        let apart = load(&Sofa::of(&aligned).with("Data.Delay", &[200, 2], delays, ""));
        let expected_us = itd_us(&load(&Sofa::of(&in_taps)), 48_000.0);
        for playing_hz in [48_000.0, 96_000.0] {
            assert!((itd_us(&apart, playing_hz) - expected_us).abs() < 1.0);
        }
    }
}

#[test]
fn one_delay_for_each_ear_applies_to_every_direction() {
    let sofa = Sofa::of(&head(grid::fibonacci(200)));
    let later_right = load(&sofa.clone().with("Data.Delay", &[1, 2], [0.0, 4.8], ""));
    assert!((itd_us(&later_right, 48_000.0) - itd_us(&load(&sofa), 48_000.0) - 100.0).abs() < 2.0);
}

#[test]
fn a_clustered_grid_with_repeated_poles_and_no_floor_keeps_its_level() {
    let mut clustered: Vec<_> = (-2..=6).flat_map(|ring| grid::ring(24, 15.0 * f64::from(ring))).collect();
    clustered
        .extend((0..400).map(|index| direction(f64::from(index % 20) - 100.0, f64::from(index / 20) + 0.5)));
    let difference_db = plain_level_db(&head(clustered)) - plain_level_db(&head(grid::fibonacci(200)));
    assert!(difference_db.abs() < 1.0, "{difference_db} dB");
}

#[test]
fn a_ring_plays_at_a_sane_level_with_a_warning() {
    let ring = head(grid::ring(36, 0.0));
    assert_says(load(&Sofa::of(&ring)).warnings(), &["horizon only"]);
    assert!((plain_level_db(&ring) - plain_level_db(&head(grid::fibonacci(200)))).abs() < 3.0);
}

#[test]
fn the_level_of_a_file_matters_only_when_asked_for() {
    let scaled = |factor: f32| {
        let mut responses = head(grid::fibonacci(100));
        responses.samples.iter_mut().for_each(|sample| *sample *= factor);
        responses
    };
    for factor in [1e-3, 1e3] {
        assert!((plain_level_db(&scaled(factor)) - plain_level_db(&scaled(1.0))).abs() < 0.01);
    }
    let raw_db =
        |factor| level_db(&decoder(&load(&Sofa::of(&scaled(factor))), 48_000.0, |s| s.raw_hrtf_level = true));
    assert!((raw_db(2.0) - raw_db(1.0) - 6.02).abs() < 0.01);
}

#[test]
fn the_built_in_head_has_the_same_notch_and_level_at_every_rate() {
    let ku100 = hrtf::builtin();
    assert_eq!((ku100.responses().directions.len(), ku100.responses().taps), (2702, 128));
    let measure = |rate_hz| {
        let filters =
            decoder(&ku100, rate_hz, |settings| (settings.fit, settings.order) = (Fit::Ls, Some(3)));
        let power =
            |hz: &f64| (0..16).map(|channel| transfer(&filters, 0, channel, *hz).norm_sqr()).sum::<f64>();
        let notch_hz =
            (600..1200).map(|step| 10.0 * f64::from(step)).min_by(|a, b| power(a).total_cmp(&power(b)));
        (notch_hz.unwrap(), power_db(power(&1000.0)))
    };
    let (notch_hz, level_db) = measure(48_000.0);
    assert!((6100.0..11_900.0).contains(&notch_hz), "{notch_hz} Hz is the edge of the search");
    for (other_hz, other_db) in [44_100.0, 96_000.0].map(measure) {
        assert!((other_hz / notch_hz - 1.0).abs() < 0.01 && (other_db - level_db).abs() < 0.2);
    }
}

#[test]
fn coincident_and_tiny_arrays_stay_under_the_gain_cap() {
    let scratch = Scratch::new();
    for size_m in [0.0, 1e-4, 2e-3] {
        let rows = format!("baffle,open\nx,y,z\n0,0,0\n{size_m},0,0\n0,{size_m},0\n0,0,{size_m}\n");
        let mut setup = Setup::new(Settings::default(), hrtf::builtin(), 48_000.0);
        setup.array = Some(array::load(scratch.file("tiny.csv", rows)).unwrap().value);
        setup.settings.snr_db = 80.0;
        let filters = Design::new(&setup).unwrap().filters(&setup.settings.controls());
        for hz in (1..200).map(|step| 100.0 * f64::from(step)) {
            let gain_db = power_db((0..4).map(|mic| transfer(&filters, 0, mic, hz).norm_sqr()).sum());
            assert!(gain_db < setup.settings.gain_cap_db + 1.0, "{gain_db} dB at {hz} Hz with {size_m} m");
        }
    }
}
