//! What is said of a wrong set-up, and that nothing is said of a right one.

use earframe_dsp::math::Random;
use earframe_dsp::measure::{WiringCheck, WiringFault};
use earframe_io::array::preset_arrays;
use earframe_lab::scene::{Scene, Wind};

use crate::rig::*;

fn conversation() -> Scene {
    Scene { gain_error_db: 1.0, ..in_room(vec![talker(20.0, 1), talker(-130.0, 2)]) }
}

fn faults_muting(told: &str, mute: &[usize], sound: &Sound) -> Vec<WiringFault> {
    let mut setup = setup(Some(&preset(told)), RATE_HZ);
    (setup.settings.channels, setup.settings.mute) = ((1..=sound.len()).collect(), mute.into());
    let (mut check, mut random, mut done) =
        (WiringCheck::new(&setup, &setup.plan().unwrap()).unwrap(), Random::new(1), 0);
    while done < FRAMES {
        let frames = (1 + random.below(20_000)).min(FRAMES - done);
        check.add(&Vec::from_iter(sound.iter().map(|channel| &channel[done..])), frames);
        done += frames;
    }
    check.faults(preset_arrays())
}

fn faults(told: &str, sound: &Sound) -> Vec<WiringFault> {
    faults_muting(told, &[], sound)
}

#[test]
fn hardware_that_is_wired_right_draws_no_fault() {
    for device in WORN {
        let (real, model) = (hardware(device), preset(device));
        let windy = Scene {
            wind: Some(Wind {
                level_db: 10.0,
                exposures: (0..model.microphone_count()).map(|index| [1.0, 0.1][index % 2]).collect(),
            }),
            ..conversation()
        };
        let dry = [0.0, 75.0, 160.0]
            .map(|azimuth_deg| Scene { snr_db: Some(60.0), ..Scene::new(vec![talker(azimuth_deg, 1)]) });
        for (index, scene) in [conversation(), windy, diffuse_noise()].iter().chain(&dry).enumerate() {
            assert_eq!(faults(device, &microphones(&real, scene, RATE_HZ)), [], "{device}, scene {index}");
        }
        for wearer in WEARERS {
            let voice = wearer.records(&model, &in_room(vec![wearer.voice(&model, 2), talker(20.0, 1)]));
            assert_eq!(faults(device, &voice), [], "{device}, {wearer:?}");
        }
    }
}

#[test]
fn coincident_capsules_that_differ_only_in_level_are_not_identical() {
    let wave = Random::new(1).noise(FRAMES, 0.1);
    let capsules =
        |gains: [f32; 4]| gains.map(|gain| wave.iter().map(|sample| gain * sample).collect()).into();
    assert_eq!(faults("h3-vr", &capsules([0.9, 0.5, 0.2, 0.4])), []);
    assert_eq!(faults("h3-vr", &capsules([0.9, 0.5, 0.2, 0.5])), [WiringFault::Identical([2, 4])]);
}

#[test]
fn channels_out_of_order_are_named_with_the_order_that_fits() {
    for (device, orders) in [
        ("easycom", &[&[2, 1, 3, 4][..], &[1, 3, 2, 4], &[4, 2, 3, 1], &[2, 3, 4, 1]][..]),
        ("aria", &[&[1, 2, 3, 4, 5, 7, 6], &[3, 2, 1, 4, 5, 6, 7], &[7, 6, 5, 4, 3, 2, 1]]),
    ] {
        let sound = microphones(&hardware(device), &conversation(), RATE_HZ);
        for &order in orders {
            let mut shuffled = sound.clone();
            order
                .iter()
                .zip(&sound)
                .for_each(|(&channel, microphone)| shuffled[channel - 1].clone_from(microphone));
            let expected = WiringFault::Order { given: (1..=order.len()).collect(), fitting: order.into() };
            assert_eq!(faults(device, &shuffled), [expected]);
        }
    }
    let mut sphere = microphones(&preset("zylia"), &conversation(), RATE_HZ);
    sphere.swap(2, 11);
    assert_eq!(faults("zylia", &sphere)[0].to_string(), "channels 3 and 12 seem to be swapped");
}

#[test]
fn a_dead_inverted_doubled_or_clipped_microphone_is_named_unless_it_is_muted() {
    let sound = microphones(&hardware("aria"), &conversation(), RATE_HZ);
    let peak = sound[3].iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    let changed = |change: &dyn Fn(f32) -> f32| Vec::from_iter(sound[3].iter().copied().map(change));
    for (fourth, words) in [
        (changed(&|_| 0.0), "there is no signal on channel 4"),
        (changed(&|sample| 0.03 * sample), "channel 4 is nearly dead"),
        (changed(&|sample| -sample), "the polarity of channel 4 is inverted"),
        (sound[1].iter().map(|sample| 0.7 * sample).collect(), "channels 2 and 4 are identical"),
        (changed(&|sample| sample.clamp(-0.4 * peak, 0.4 * peak)), "there is clipping on channel 4"),
    ] {
        let mut sound = sound.clone();
        sound[3] = fourth;
        let found = faults("aria", &sound);
        assert!(found.len() == 1 && found[0].to_string().starts_with(words), "{found:?}");
        assert_eq!(faults_muting("aria", &[4], &sound), []);
    }
}

#[test]
fn the_wrong_preset_is_named_with_one_that_fits() {
    for (real, told, fitting) in
        [("easycom", "tetramic", "easycom"), ("aria", "uma8", "aria"), ("uma8", "aria", "uma8")]
    {
        let found = faults(told, &microphones(&preset(real), &conversation(), RATE_HZ));
        let is_right = |fault: &WiringFault| matches!(fault, WiringFault::OtherArray { fitting: name, .. } if name.starts_with(fitting));
        assert!(found.len() == 1 && is_right(&found[0]), "{real} as {told}: {found:?}");
    }
}
