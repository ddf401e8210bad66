//! The wearer's voice, wind and DC, from `simulate` to `render`.

use earframe_dsp::math::power_db;

use crate::support::*;

/// Simulates a second of `glasses5` as `in.wav`, and returns it.
fn simulate(sandbox: &Sandbox, flags: &str) -> Channels {
    sandbox.run(&format!("simulate scene --force --array glasses5 --duration 1 {flags}"));
    let microphones = sandbox.read("scene/mics.wav");
    sandbox.wav("in.wav", &microphones);
    microphones
}

fn level_db(sound: &Channels) -> f64 {
    power_db(energy(&sound.concat()))
}

#[test]
fn the_stem_is_what_the_voice_adds_to_each_ear_even_with_a_moving_head() {
    let sandbox = Sandbox::new();
    simulate(&sandbox, "--source talker@mouth --source talker@60");
    sandbox.file("head.csv", "time,yaw\n0,0\n1,90\n");
    for flags in ["--array glasses5", "--array glasses5 --head head.csv"] {
        let rest = sandbox.render(&format!("{flags} --voice -60"));
        let whole = sandbox.render(&format!("{flags} --voice-out me.wav"));
        let [stem] = &sandbox.read("me.wav")[..] else { panic!("not mono") };
        let sum: Channels =
            rest.iter().map(|ear| ear.iter().zip(stem).map(|(a, b)| a + b).collect()).collect();
        assert!(difference_db(&sum, &whole) < -120.0 && level_db(&rest) < level_db(&whole) - 6.0);
    }
}

#[test]
fn a_recording_of_the_wearer_serves_an_array_with_no_mouth() {
    let sandbox = Sandbox::new();
    sandbox.wav("me.wav", &simulate(&sandbox, "--source talker@mouth --seed 5"));
    sandbox.file(
        "mine.csv",
        "# baffle = rigid-sphere\naz,el,r\n-70,0,0.1\n-35,18,0.1\n0,-18,0.1\n35,18,0.1\n70,0,0.1\n",
    );
    simulate(&sandbox, "--source talker@mouth --snr 50");
    let fall_db = level_db(&sandbox.render("--array mine.csv --voice -60 --mouth me.wav"))
        - level_db(&sandbox.render("--array mine.csv"));
    assert!(fall_db < -20.0, "{fall_db} dB");

    sandbox.wav("hiss.wav", &noise(5, 48_000));
    sandbox.wav("mono.wav", &noise(1, 48_000));
    for (flags, causes) in [
        ("", &["mine", "--mouth", "mouth_m"][..]),
        ("--mouth hiss.wav", &["hiss.wav", "record the wearer speaking in quiet"]),
        ("--mouth mono.wav", &["mono.wav", "1 channel", "channel 5"]),
    ] {
        sandbox.refuses(&format!("render in.wav new.wav --array mine.csv --voice 0 {flags}"), causes);
    }
    sandbox.refuses("simulate new --array mine.csv --source talker@mouth", &["mine", "mouth_m"]);
}

#[test]
fn a_stem_that_cannot_be_written_leaves_no_output_either() {
    let sandbox = Sandbox::new();
    sandbox.wav("other.wav", &simulate(&sandbox, "--source talker@mouth"));
    for (words, causes) in [
        ("in.wav new.wav --voice-out ./new.wav --force", &["also the output"][..]),
        ("in.wav new.wav --voice-out in.wav --force", &["never overwritten"]),
        ("in.wav new.wav --voice-out other.wav", &["other.wav", "--force"]),
        ("in.wav new.wav --voice-out me.wav --voice -60 --gain 20 --bits 16", &["me.wav", "would clip"]),
        ("in.wav new.wav --voice-out me.wav --from ambix --channels 1-4", &["not microphones"]),
        ("in.wav other.wav new --voice-out me.wav", &["2 recordings"]),
    ] {
        sandbox.refuses(&format!("render {words} --array glasses5"), causes);
    }
}

#[test]
fn wind_is_taken_out_and_off_overrides_a_settings_file() {
    let sandbox = Sandbox::new();
    simulate(&sandbox, "--source talker@60");
    let calm = sandbox.render("--array glasses5");
    simulate(&sandbox, "--source talker@60 --wind 10 --exposure 1,0,0,0.5,0");
    sandbox.file("outdoors.toml", "array = \"glasses5\"\nwind = 1\n");
    let [on, off] =
        ["", "--wind off"].map(|flags| sandbox.render(&format!("--settings outdoors.toml {flags}")));
    assert!(difference_db(&on, &calm) < difference_db(&off, &calm) - 12.0);
    assert!(off == sandbox.render("--array glasses5"));
    sandbox.refuses("design filters.wav --settings outdoors.toml", &["no filter", "--wind off"]);
}

#[test]
fn dc_draws_a_warning_unless_a_high_pass_takes_it_out() {
    let (sandbox, mut sound) = (Sandbox::new(), noise(7, 48_000));
    sound[1].iter_mut().for_each(|sample| *sample += 0.02);
    sandbox.wav("in.wav", &sound);
    let causes = ["DC on channel 2", "-34 dBFS", "--highpass"];
    assert_says(&sandbox.run("render in.wav out.wav --array glasses5 --channels 1-5").err, &causes);
    assert_says(&sandbox.run("inspect in.wav").out, &causes);
    for flags in
        ["--array aria", "--array glasses5 --channels 1-5 --highpass 10", "--array glasses5 --channels 3-7"]
    {
        let left = &sandbox.render(flags)[0];
        assert!((left.iter().sum::<f32>() / 48_000.0).abs() < 5e-4, "{flags}");
    }
    assert_says(&sandbox.run("design filters.wav --array aria").err, &["high-pass at 10 Hz"]);
}
