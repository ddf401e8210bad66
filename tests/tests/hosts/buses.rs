//! The plugin takes the width of its track, in both formats.

use ::vst3::Steinberg::Vst::SpeakerArr::{k50, k70Cine, kAmbi1stOrderACN, kAmbi3rdOrderACN, kMono, kStereo};
use clack_extensions::ambisonic::{
    AmbisonicConfig, AmbisonicLayout, AmbisonicNormalization, AmbisonicOrdering,
};
use clack_extensions::configurable_audio_ports::AudioPortRequestDetails as Port;
use earframe_tests::sound::{RATE_HZ, assert_same, is_silent, noise, render};
use earframe_tests::vst3::discrete;
use earframe_tests::{Values, clap, source, vst3};

const FRAMES: usize = 3000;

/// Tracks with no padding: channels in and out, parameters, and the same as flags. Two and eight
/// microphones have no preset, so those tracks play the fixtures' arrays.
const TRACKS: &[([usize; 2], Values, &str)] = &[
    ([2, 2], &[], "--array arrays/pair.toml"),
    ([4, 4], &[("Array", "easycom")], "--array easycom"),
    ([5, 5], &[], "--array glasses5"),
    ([7, 7], &[("Array", "aria")], "--array aria"),
    ([8, 8], &[], "--array arrays/ring8.toml"),
    ([32, 32], &[("Array", "em32"), ("Output", "ambix")], "--array em32 --to ambix"),
    (
        [64, 64],
        &[("Array", "em64"), ("Output", "ambix"), ("Order", "2")],
        "--array em64 --to ambix --order 2",
    ),
    ([7, 2], &[("Array", "aria")], "--array aria"),
    (
        [4, 16],
        &[("Array", "ambeo"), ("Output", "ambix"), ("Order", "3")],
        "--array ambeo --to ambix --order 3",
    ),
];

/// The state that carries the fixture's array, if the flags name one.
fn carried_array(flags: &str) -> Option<serde_json::Value> {
    let state =
        source("fixtures").join(flags.split(' ').nth(1)?.strip_suffix(".toml")?).with_extension("json");
    Some(serde_json::from_slice(&std::fs::read(state).unwrap()).unwrap())
}

fn clap_on(widths: [usize; 2], values: Values) -> clap::Host {
    let mut host = clap::Host::with(values);
    host.deactivate();
    assert!(host.configure(widths.map(|channels| Port::untyped(channels as u32))));
    host.activate(RATE_HZ);
    assert_eq!(host.widths(), widths);
    host
}

fn vst3_on(arrangements: [u64; 2], values: Values) -> vst3::Host {
    let mut host = vst3::Host::default();
    assert!(host.arrange(arrangements));
    assert_eq!(host.arrangements(), arrangements);
    host.set(values);
    host.activate();
    host
}

#[test]
fn tracks_of_every_width_bounce_as_the_command_does() {
    for &(widths @ [inputs, outputs], values, flags) in TRACKS {
        let input = noise(inputs, FRAMES);
        let expected = render(&input, RATE_HZ, flags);
        let (mut clap, mut vst3) = (clap_on(widths, values), vst3_on(widths.map(discrete), values));
        if let Some(state) = carried_array(flags) {
            assert!(clap.restore(&clap::state_of(&state)) && vst3.restore(state.to_string().as_bytes()));
        }
        clap.in_place = inputs == outputs;
        assert_same(&clap.bounce(&input), &expected, ("CLAP", widths));
        assert_same(&vst3.bounce(&input, outputs), &expected, ("VST3", widths));
    }
}

#[test]
fn a_host_that_proposes_nothing_gets_the_first_release_s_widths() {
    assert_eq!(clap::Host::default().widths(), [64, 64]);
    assert_eq!(vst3::Host::default().arrangements(), [discrete(36); 2]);
}

#[test]
fn vst3_takes_speaker_and_ambisonic_arrangements_and_keeps_the_last_if_one_is_empty() {
    let mut host = vst3::Host::default();
    for arrangements in
        [[kMono, kStereo], [k50, k50], [k70Cine, kStereo], [kAmbi1stOrderACN, kAmbi3rdOrderACN]]
    {
        assert!(host.arrange(arrangements) && !host.arrange([0, kStereo]));
        assert_eq!(host.arrangements(), arrangements);
    }
    let (_, values, flags) = TRACKS[8];
    let input = noise(4, FRAMES);
    let output = vst3_on([kAmbi1stOrderACN, kAmbi3rdOrderACN], values).bounce(&input, 16);
    assert_same(&output, &render(&input, RATE_HZ, flags), flags);
}

#[test]
fn clap_lists_configurations_and_takes_only_the_ambisonics_that_it_speaks() {
    let mut host = clap::Host::default();
    host.select("7 in, 2 out");
    assert_eq!(host.widths(), [7, 2]);
    let [sn3d, n3d] = [AmbisonicNormalization::SN3D, AmbisonicNormalization::N3D]
        .map(|normalization| AmbisonicConfig::new(AmbisonicOrdering::ACN, normalization));
    let ambisonic = |config, channel_count| Port::from(AmbisonicLayout { config, channel_count });
    for refused in [ambisonic(&n3d, 16), ambisonic(&sn3d, 15), Port::untyped(0), Port::untyped(65)] {
        assert!(!host.configure([Port::mono(), refused]));
        assert_eq!(host.widths(), [7, 2]);
    }
    assert!(host.configure([Port::untyped(4), ambisonic(&sn3d, 16)]));
    assert_eq!(host.widths(), [4, 16]);
}

#[test]
fn too_few_channels_on_either_side_play_silence() {
    for (widths @ [inputs, outputs], values) in
        [([4, 4], &[][..]), ([5, 1], &[]), ([5, 2], &[("Output", "ambix")])]
    {
        let input = noise(inputs, FRAMES);
        assert!(is_silent(&clap_on(widths, values).bounce(&input)), "{widths:?}");
        assert!(is_silent(&vst3_on(widths.map(discrete), values).bounce(&input, outputs)), "{widths:?}");
    }
}

#[test]
fn a_vst3_host_may_pass_fewer_or_more_channels_than_it_has_arranged() {
    let input = noise(5, FRAMES);
    let expected = render(&input, RATE_HZ, "--array glasses5");
    assert_same(&vst3::Host::with(&[]).bounce(&input, 5), &expected, "5 of 36");
    let pins = [input.clone(), vec![vec![0.0; FRAMES]; 31]].concat();
    assert_same(
        &vst3_on([discrete(5), kStereo], &[]).bounce(&pins, 36),
        &expected,
        "36 pins, 5 and 2 connected",
    );
    assert!(is_silent(&vst3_on([discrete(4), kStereo], &[]).bounce(&pins, 36)));
}
