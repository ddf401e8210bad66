//! Tags that stand in for flags, and N3D.

use std::fs;

use earframe_dsp::math::{direction, harmonics};

use crate::support::*;

/// Noise from one direction, with these gains.
fn wave(gains: impl IntoIterator<Item = f64>) -> Channels {
    gains
        .into_iter()
        .map(|gain| noise(1, 2000)[0].iter().map(|sample| gain as f32 * sample).collect())
        .collect()
}

/// Writes `in.wav` with a broadcast extension that names its tracks.
fn record(sandbox: &Sandbox, channels: &Channels, names: &str, originator: &str) {
    let names: String =
        (1..).zip(names.split(' ')).map(|(number, name)| format!("zTRK{number}={name}\r\n")).collect();
    sandbox.wav("in.wav", channels);
    let tags = format!("bext\x5a\x02\0\0{names:\0<256}{originator:\0<346}");
    sandbox.file("in.wav", [fs::read(sandbox.path("in.wav")).unwrap(), tags.into()].concat());
}

#[test]
fn each_mode_of_a_recorder_renders_with_no_flag_and_a_flag_that_contradicts_it_warns() {
    let (sandbox, ambix) = (Sandbox::new(), harmonics::sn3d(1, &direction(-60.0, 10.0)));
    let fuma = [ambix[0] / 2f64.sqrt(), ambix[3], ambix[1], ambix[2]];
    let with_mix = [0.3, 0.2].into_iter().chain(ambix.clone());
    for (sound, names) in
        [(wave(ambix.clone()), "W Y Z X"), (wave(fuma), "W X Y Z"), (wave(with_mix), "L R W Y Z X")]
    {
        record(&sandbox, &sound, names, "ZOOM H3-VR");
        let said = sandbox.run("render in.wav out.wav -f --to ambix --array h3-vr").err;
        assert_says(&said, &["is marked as", "not taken for the microphones of h3-vr"]);
        assert!(difference_db(&sandbox.read("out.wav"), &wave(ambix.clone())) < -120.0, "{names}");
        assert_says(&sandbox.run("inspect out.wav").out, &["Marked as    AmbiX"]);
    }

    sandbox.wav("in.wav", &noise(4, 500));
    let expected = sandbox.render("--array h3-vr");
    record(&sandbox, &noise(4, 500), "FLU FRD BLD BRU", "ZOOM H3-VR");
    assert_eq!(sandbox.render(""), expected);
    assert_says(&sandbox.run("render in.wav out.wav -f --from ambix").err, &["A-format", "try --from mics"]);
    record(&sandbox, &noise(4, 500), "FLU FRD BLD BRU", "ZOOM F8");
    sandbox.refuses("render in.wav b.wav", &["marked as A-format", "--array ambeo"]);
    assert_eq!(sandbox.render("--array h3-vr"), expected);
}

#[test]
fn n3d_goes_in_and_out_and_is_tagged() {
    let (sandbox, towards) = (Sandbox::new(), direction(90.0, 20.0));
    let [sn3d, n3d] = [harmonics::sn3d(2, &towards), harmonics::n3d(2, &towards)].map(wave);
    sandbox.wav("in.wav", &n3d);
    assert!(difference_db(&sandbox.render("--from n3d --to ambix"), &sn3d) < -120.0);
    sandbox.run("render out.wav back.wav --to n3d --yaw 90");
    assert!(
        difference_db(&sandbox.read("back.wav"), &wave(harmonics::n3d(2, &direction(0.0, 20.0)))) < -100.0
    );
    sandbox.run("render back.wav again.wav --to ambix --yaw -90");
    assert!(difference_db(&sandbox.read("again.wav"), &sn3d) < -100.0);
}

#[test]
fn n3d_scales_all_that_the_stages_and_the_exported_filters_give() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(5, 4000));
    let rendered = |to| sandbox.render(&format!("--array glasses5 --enhance adaptive --voice 0 --to {to}"));
    let exported = |to| {
        sandbox.run(&format!("design filters.wav -f --array glasses5 --to {to}"));
        sandbox.read("filters.wav")
    };
    for [mut sn3d, n3d] in [["ambix", "n3d"].map(rendered), ["ambix", "n3d"].map(exported)] {
        sn3d[1..].iter_mut().flatten().for_each(|sample| *sample *= 3f32.sqrt());
        assert!(difference_db(&n3d, &sn3d) < -120.0);
    }
}
