//! The Wearer page.

use earframe_dsp::math::Random;
use earframe_io::SettingsFile;

use super::rig::{Rig, fixture};

/// As much as the tap holds.
const FRAMES: usize = 4096;

/// One noise, louder at some microphones than at others, as only a mouth is.
fn voice(random: &mut Random) -> Vec<Vec<f32>> {
    let noise = random.noise(FRAMES, 0.02);
    [0.5, 0.7, 2.0, 0.7, 0.5].map(|gain| noise.iter().map(|sample| gain * sample).collect()).into()
}

fn learn(rig: &mut Rig, sound: impl Fn(&mut Random) -> Vec<Vec<f32>>) {
    let mut random = Random::new(1);
    rig.click("Learn");
    assert!(rig.shows("Listening"));
    (0..48).for_each(|_| rig.play(sound(&mut random)));
    rig.wait_until(|rig| !rig.shows("Listening"));
}

#[test]
fn a_mouth_is_learnt_for_an_array_that_has_none_and_is_saved_with_the_project_and_the_settings() {
    let (mut rig, folder) = (Rig::new(), tempfile::tempdir().unwrap());
    rig.page("Files");
    rig.enter("Array path", fixture("array.toml"));
    rig.wait_for("array.toml, 5 microphones");
    rig.page("Wearer");
    rig.click("Own voice on");
    rig.enter("Own voice value", "-60");
    rig.wait_for("does not say where its wearer's mouth is");
    learn(&mut rig, |random| (0..5).map(|_| random.noise(FRAMES, 0.02)).collect());
    assert!(
        rig.shows("record the wearer speaking in quiet") && rig.session.project().equipment.mouth.is_none()
    );

    rig.session.take_edited();
    learn(&mut rig, voice);
    rig.wait_for("Own voice  ·");
    assert!(rig.session.is_edited());
    let (mut random, power) = (Random::new(2), |sound: &[f32]| sound.iter().map(|x| x * x).sum::<f32>());
    (0..6).for_each(|_| rig.play(voice(&mut random)));
    let left = power(rig.heard.last().unwrap());
    assert!(left > 0.0 && left < 0.01 * power(&voice(&mut random)[0]), "{left}");

    let other = Rig::new();
    assert!(other.instance.load(&rig.instance.save()) && other.session.request() == rig.session.request());

    let [mouth, settings] = ["mouth.earframe", "mine.toml"].map(|name| folder.path().join(name));
    rig.page("Files");
    rig.enter("New settings path", &settings);
    rig.wait_for("save it first, under Wearer");
    rig.page("Wearer");
    rig.enter("New mouth path", &mouth);
    rig.wait_until(|rig| !rig.shows("New mouth path"));
    rig.page("Files");
    rig.enter("New settings path", &settings);
    rig.wait_for("Saved");
    let file = SettingsFile::load(&settings).unwrap();
    assert_eq!((file.mouth, file.settings.voice_db, file.settings.wind), (Some(mouth), Some(-60.0), None));
    let mut other = Rig::new();
    other.page("Files");
    other.enter("Settings path", &settings);
    other.wait_for("Own voice  ·");
    assert!(other.instance.save() == rig.instance.save());
}

#[test]
fn another_array_stops_the_learning() {
    let mut rig = Rig::new();
    rig.page("Wearer");
    rig.click("Own voice on");
    rig.wait_for("Own voice  ·");
    rig.click("Learn");
    rig.play(voice(&mut Random::new(1)));
    assert!(rig.shows("Listening"));
    rig.page("Files");
    rig.enter("Array path", fixture("array.toml"));
    rig.wait_for("The microphones changed while learning the mouth");
    rig.page("Wearer");
    assert!(!rig.shows("Listening") && rig.session.project().equipment.mouth.is_none());
}

#[test]
fn the_microphones_that_are_hit_and_the_channels_with_dc_are_named() {
    let (mut rig, mut random) = (Rig::new(), Random::new(1));
    rig.page("Wearer");
    rig.click("Wind on");
    rig.wait_for("Wind  ·");
    assert!(rig.shows("No microphone is hit"));
    for _ in 0..3 {
        let mut sound = vec![random.noise(FRAMES, 0.001); 5];
        sound[3] = random.noise(FRAMES, 0.1);
        rig.play(sound);
    }
    assert!(rig.shows("Hit: microphone 4"));

    for _ in 0..24 {
        let mut sound = vec![random.noise(FRAMES, 0.01); 5];
        sound[1].iter_mut().for_each(|sample| *sample += 0.02);
        rig.play(sound);
    }
    assert!(rig.shows("There is DC on channel 2."));
    rig.click("High-pass on");
    rig.wait_until(|rig| !rig.shows("There is DC"));
}

#[test]
fn an_inverted_microphone_is_named_while_it_lasts() {
    let (mut rig, mut random) = (Rig::new(), Random::new(1));
    let mut play = |rig: &mut Rig, polarity: f32| {
        let wave = random.noise(FRAMES, 0.02);
        let hissing = |gain: f32| {
            wave.iter().zip(random.noise(FRAMES, 0.001)).map(|(x, hiss)| gain * x + hiss).collect()
        };
        rig.play([1.0, 1.0, polarity, 1.0, 1.0].map(hissing).into());
    };
    let words = "The polarity of channel 3 is inverted.";
    (0..36).for_each(|_| play(&mut rig, -1.0));
    rig.wait_for(words);
    (0..36).for_each(|_| play(&mut rig, 1.0));
    rig.wait_until(|rig| !rig.shows(words));
}
