//! Headphone equalisers.

use earframe_dsp::acoustics::{EarEq, EqBand, EqShape, HeadphoneEq};
use earframe_io::audio::{self, Content};
use earframe_io::output::Existing;
use earframe_io::pack::Packed;
use earframe_io::{FileKind, headphones};

use crate::support::*;

const AUTOEQ: &str = "Preamp: -6.1 dB
Filter 1: ON LSC Fc 105 Hz Gain 6.5 dB Q 0.70
Filter 2: ON PK Fc 1250 Hz Gain -2.5 dB Q 1.41
";

fn ears(content: impl AsRef<[u8]>) -> earframe_io::Result<[EarEq; 2]> {
    Ok(headphones::load(Scratch::new().file("eq.txt", content))?.value.ears().clone())
}

fn band(shape: EqShape, frequency_hz: f64, gain_db: f64, width: f64) -> EqBand {
    EqBand { shape, frequency_hz, gain_db, width, is_in_octaves: false }
}

#[test]
fn autoeq_s_text_is_read_however_it_was_saved_or_typed() {
    let bands = vec![band(EqShape::LowShelf, 105.0, 6.5, 0.7), band(EqShape::Peak, 1250.0, -2.5, 1.41)];
    let expected = [(); 2].map(|()| EarEq { preamp_db: -6.1, bands: bands.clone(), response: None });
    let typed = [
        AUTOEQ.replace('.', ",").replace("1250", "1.250"),
        AUTOEQ.to_uppercase().replace(" DB", "dB").replace("1250 HZ", "1.25kHz").replace('-', "−"),
        AUTOEQ.replace(" 1:", ":").replace(" 2:", " 2").replace("Preamp:", "Preamp"),
        format!(
            "Filter Settings file\n\nRoom EQ V5.31\nDated: 1 May 12:00:00\n# mine\n{AUTOEQ}Filter 3: OFF PK\nFilter 4: ON None"
        ),
    ];
    for content in encodings(AUTOEQ).into_iter().chain(typed.map(String::into_bytes)) {
        assert_eq!(ears(&content).unwrap(), expected, "{}", String::from_utf8_lossy(&content));
    }
    assert_eq!(FileKind::of(Scratch::new().file("eq.txt", AUTOEQ)).unwrap(), FileKind::Equaliser);
}

#[test]
fn channels_bandwidths_and_the_corners_of_shelves_mean_what_they_do_in_equalizer_apo() {
    let text = "Preamp: -1 dB\nChannel: L\nPreamp: -2 dB\nFilter: ON PK Fc 500 Hz Gain 3 dB BW Oct 1\nChannel: R\n\
                Filter: ON LS 12dB Fc 100 Hz Gain 8 dB\nFilter: ON HP Fc 30 Hz\nFilter: ON NO Fc 60 Hz";
    let [left, right] = ears(text).unwrap();
    assert_eq!((left.preamp_db, right.preamp_db), (-3.0, -1.0));
    assert_eq!(left.bands, [EqBand { is_in_octaves: true, ..band(EqShape::Peak, 500.0, 3.0, 1.0) }]);
    let [shelf, highpass, notch] = right.bands[..] else { panic!("{right:?}") };
    // At 12 dB an octave, half of 8 dB is a third of an octave.
    assert!(((shelf.frequency_hz / 100.0).log2() - 1.0 / 3.0).abs() < 0.002, "{shelf:?}");
    assert!(
        [shelf, highpass].iter().all(|band| (band.width.powi(2) - 0.5).abs() < 1e-12) && notch.width == 30.0
    );
}

#[test]
fn what_cannot_be_played_is_refused_at_its_line() {
    for (line, words) in [
        ("GraphicEQ: 20 -1; 30 2", "graphiceq"),
        ("Include: other.txt", "include"),
        ("Filter 3: ON IIR Order 2", "no type of filter"),
        ("Filter 3: ON PK Fc 100 Hz Q 1", "no Gain"),
        ("Filter 3: ON PK Fc 100 Hz Gain 3 dB", "no width"),
        ("Filter 3: ON PK Fc 100 Hz Gain 3 dB Q 0", "Q is 0"),
        ("Filter 3: PK Fc 100 Hz Gain 3 dB Q 1", "ON or OFF"),
        ("Filter 3: ON PK Fc high Gain 3 dB Q 1", "not a number"),
        ("Fitler 3: ON PK Fc 100 Hz Gain 3 dB Q 1", "Filter"),
        ("Premap: -3 dB", "Preamp"),
        ("Device: Speakers", "another device"),
        ("Channel: LFE", "L, R or all"),
    ] {
        assert_refused(ears(format!("{AUTOEQ}{line}")), &["eq.txt, line 4", words]);
    }
    assert_refused(ears("Preamp: 45 dB"), &["eq.txt", "45 dB"]);
    assert_refused(ears("frequency,raw\n20,1.5"), &["eq.txt", "parametric text"]);
    assert_refused(ears("time,yaw\n0,1"), &["eq.txt", "a pose file"]);
}

#[test]
fn an_impulse_response_serves_one_ear_or_both_and_a_late_or_long_one_is_told() {
    let scratch = Scratch::new();
    let load = |channels: &[Vec<f32>]| {
        audio::write(scratch.path("eq.wav"), 44_100, channels, Content::Discrete, Existing::Replace).unwrap();
        headphones::load(scratch.path("eq.wav"))
    };
    let pulse = |at: usize, frames: usize| Vec::from_iter((0..frames).map(|tap| f32::from(tap == at)));
    let taps = |eq: &HeadphoneEq| eq.ears().clone().map(|ear| ear.response.unwrap());
    let [mono, stereo] = [load(&[pulse(0, 9)]).unwrap(), load(&[pulse(0, 9), pulse(1, 9)]).unwrap()];
    assert_eq!(taps(&mono.value), [(44_100.0, pulse(0, 9)), (44_100.0, pulse(0, 9))]);
    assert!(taps(&stereo.value)[1].1 == pulse(1, 9) && stereo.warnings.is_empty());
    assert_eq!(HeadphoneEq::unpack(&stereo.value.pack()).unwrap(), *stereo.value);

    assert_says(&load(&[pulse(441, 882)]).unwrap().warnings, &["10.0 ms", "minimum-phase"]);
    assert_refused(load(&[pulse(0, 100_000)]), &["eq.wav", "over 1.5 s"]);
    assert_refused(load(&[pulse(9, 9)]), &["eq.wav", "silent"]);
    assert_refused(load(&vec![pulse(0, 9); 4]), &["eq.wav", "4 channels"]);
}
