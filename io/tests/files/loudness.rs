//! Files that are brought to a loudness, against tones whose loudness and true peak have closed forms.

use std::f64::consts::{FRAC_PI_4, TAU};

use earframe_io::audio::{self, Content, Delivery, Levelling, Spec, Target, Writer};
use earframe_io::output::Existing;
use ebur128::{EbuR128, Mode};

use crate::support::*;

/// By BS.1770, at full scale on one channel it reads −3.01 LUFS.
fn tone(amplitude: f64, frames: usize) -> Vec<f32> {
    (0..frames).map(|frame| (amplitude * (TAU * 997.0 * frame as f64 / 48_000.0).sin()) as f32).collect()
}

/// The file's channels and then its stem, which is a copy of the first.
fn deliver(
    channels: &[Vec<f32>],
    content: Content,
    target: Target,
    block_frames: usize,
) -> (Vec<Vec<f32>>, Levelling) {
    let scratch = Scratch::new();
    let create = |name, count, content| {
        Writer::create(scratch.path(name), Spec::new(48_000, count, content), Existing::Keep)
    };
    let (main, stem) = (create("a.wav", channels.len(), content), create("b.wav", 1, Content::Discrete));
    let mut delivery = Delivery::new(main.unwrap(), stem.ok(), Some(target)).unwrap();
    for start in (0..channels[0].len()).step_by(block_frames) {
        delivery.write(channels, &channels[0], start..channels[0].len().min(start + block_frames)).unwrap();
    }
    let levelling = delivery.finish().unwrap().unwrap();
    assert_eq!(scratch.names(), ["a.wav", "b.wav"]);
    (["a.wav", "b.wav"].map(|name| audio::read(scratch.path(name)).unwrap().channels).concat(), levelling)
}

#[test]
fn one_gain_reaches_the_target_however_quiet_or_short_the_sound() {
    let cases = [
        (Content::Binaural, &[1.0, 1.0][..], 0.0, "two ears"),
        (Content::Ambix, &[1.0, 0.5, 2.0, 0.0], 3.01, "W channel alone"),
        (Content::Bilateral, &[1.0, 2.0, 0.0, 0.0, 1.0, 0.5, 0.0, 0.0], 0.0, "ears' W"),
    ];
    for (content, shares, above_db, measured) in cases {
        for (amplitude, frames) in [(3.0, 48_001), (1e-5, 48_001), (1e-4, 9600)] {
            let sound: Vec<_> = shares.iter().map(|share| tone(share * amplitude, frames)).collect();
            let (found, levelling) = deliver(&sound, content, Target::new(-23.0, None), 4096);
            for (channel, share) in found.iter().zip(shares.iter().chain([&1.0])) {
                let expected = share * 10f64.powf((above_db - 23.0) / 20.0);
                // A tenth of a decibel.
                assert!(f64::from(largest_difference(channel, &tone(expected, frames))) <= 0.0116 * expected);
            }
            assert_says(&levelling.summary(), &["-23.0 LUFS", measured]);
            assert_eq!(levelling.warning(), None);
        }
    }
}

/// The burst is at a quarter of the rate, and its samples miss its crests by 3 dB.
fn knocked(knock: f64) -> Vec<Vec<f32>> {
    let mut left = tone(0.01, 144_000);
    for (frame, sample) in left[70_000..][..48].iter_mut().enumerate() {
        let window = (TAU * frame as f64 / 96.0).sin().powi(2);
        *sample += (knock * window * (TAU * frame as f64 / 4.0 + FRAC_PI_4).sin()) as f32;
    }
    let right = left.iter().map(|sample| 0.5 * sample).collect();
    vec![left, right]
}

#[test]
fn a_peak_between_samples_is_held_under_the_ceiling_and_no_direction_moves() {
    for ceiling_db in [-1.0, -6.0] {
        let target = Target::new(-16.0, Some(ceiling_db));
        let (found, levelling) = deliver(&knocked(0.15), Content::Binaural, target, 4096);
        let mut meter = EbuR128::new(2, 48_000, Mode::I | Mode::TRUE_PEAK).unwrap();
        meter.add_frames_planar_f32(&[&found[0], &found[1]]).unwrap();
        let peak_db = 20.0 * meter.true_peak(0).unwrap().log10();
        assert!((ceiling_db - 0.3..=ceiling_db).contains(&peak_db), "{peak_db}");
        assert!(found[0].iter().all(|sample| f64::from(sample.abs()) < 0.8 * 10f64.powf(ceiling_db / 20.0)));
        assert!((meter.loudness_global().unwrap() + 16.0).abs() < 0.1);
        assert!(
            found[0].iter().zip(&found[1]).all(|(left, right)| 0.5 * left == *right) && found[2] == found[0]
        );
        assert_says(&levelling.warning(), &["limited by up to", &format!("{ceiling_db} dBTP;")]);
        assert!(deliver(&knocked(0.15), Content::Binaural, target, 77).0 == found);
    }
}

#[test]
fn a_target_that_cannot_be_reached_is_owned_up_to() {
    let (_, levelling) = deliver(&knocked(1.0), Content::Binaural, Target::new(-9.0, None), 4096);
    assert_says(&levelling.warning(), &["up to 20.0 dB", "LU short"]);
    let (found, levelling) =
        deliver(&vec![vec![0.0; 30_000]; 2], Content::Binaural, Target::new(-16.0, None), 4096);
    assert!(found.concat().iter().all(|&sample| sample == 0.0) && levelling.summary().is_none());
    assert_says(&levelling.warning(), &["no sound"]);
}
