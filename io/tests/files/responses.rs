//! SOFA, HDF5 and MAT files give the responses that were put into them.

use earframe_dsp::acoustics::Responses;
use earframe_dsp::math::{Vec3, azimuth_elevation_deg, direction, grid};
use earframe_io::{Angles, array, hrtf, measured};

use crate::support::*;

fn small(receivers: usize) -> Responses {
    pulses(fixture_directions(), receivers, 64, 48_000.0)
}

#[track_caller]
fn assert_same(found: &Responses, expected: &Responses) {
    assert_eq!(
        (found.rate_hz, found.receivers, found.taps),
        (expected.rate_hz, expected.receivers, expected.taps)
    );
    assert_eq!(found.directions.len(), expected.directions.len());
    assert!(found.directions.iter().zip(&expected.directions).all(|(a, b)| (a - b).norm() < 1e-6));
    assert!(largest_difference(&found.samples, &expected.samples) < 1e-5);
}

#[test]
fn impulse_responses_from_sofar_netcdf_h5py_and_scipy_hold_their_closed_form() {
    for (name, receivers) in
        [("head.sofa", 2), ("array7_chunked.sofa", 7), ("easycom.h5", 4), ("impulses.mat", 4)]
    {
        let measurement = measured::read(fixture(name), None).unwrap();
        assert_same(&measurement.responses, &small(receivers));
        assert_eq!(measurement.warnings, [""; 0], "{name}");
    }
}

#[test]
fn transfer_functions_about_the_centre_become_causal_responses() {
    for name in ["array4_tf.sofa", "transfer.mat", "transfer_v73.mat"] {
        let mut found = measured::read(fixture(name), None).unwrap().responses;
        let expected = small(4);
        // One delay for all is free, but no pulse may wrap round the end.
        let peak = |taps: &[f32]| (0..taps.len()).max_by(|&a, &b| taps[a].total_cmp(&taps[b])).unwrap();
        let shift = (peak(expected.response(0, 0)) + 64 - peak(found.response(0, 0))) % 64;
        assert!(found.samples.chunks(64).all(|taps| taps[0].abs() + taps[63].abs() < 1e-3), "{name}");
        found.samples.chunks_mut(64).for_each(|taps| taps.rotate_right(shift));
        assert_same(&found, &expected);
    }
}

#[test]
fn an_independent_reader_finds_the_same_head() {
    let ours = measured::read(fixture("head.sofa"), None).unwrap().responses;
    let theirs = sofar::reader::OpenOptions::new().normalized(false).open(fixture("head.sofa")).unwrap();
    let mut filter = sofar::reader::Filter::new(theirs.filter_len());
    for (index, direction) in ours.directions.iter().enumerate() {
        let source = (1.5 * direction).cast::<f32>();
        theirs.filter_nointerp(source.x, source.y, source.z, &mut filter);
        assert!(largest_difference(ours.response(index, 0), &filter.left) < 1e-7);
        assert!(largest_difference(ours.response(index, 1), &filter.right) < 1e-7);
    }
}

#[test]
fn arrays_keep_the_order_of_their_receivers() {
    let scratch = Scratch::new();
    for receivers in [4, 7, 32] {
        let path = Sofa::of(&pulses(grid::fibonacci(101), receivers, 64, 48_000.0)).write(&scratch);
        let positions_m = array::load(path).unwrap().value.positions_m();
        assert_eq!(positions_m.len(), receivers);
        for (receiver, position_m) in positions_m.iter().enumerate() {
            let expected = direction(90.0 + 360.0 * receiver as f64 / receivers as f64, 0.0);
            assert!(position_m.angle(&expected).to_degrees() < 2.0, "receiver {receiver} of {receivers}");
        }
    }
}

#[test]
fn cartesian_sources_and_a_turning_listener_give_the_same_directions() {
    let (scratch, expected) = (Scratch::new(), small(2));
    let points = |map: &dyn Fn(&Vec3) -> Vec3| {
        expected.directions.iter().flat_map(|d| <[f64; 3]>::from(map(d))).collect::<Vec<_>>()
    };
    let place = Vec3::new(1.0, 2.0, 1.5);
    let cartesian = Sofa::of(&expected)
        .with("SourcePosition", &[18, 3], points(&|d| place + 2.0 * d), "cartesian")
        .with("ListenerPosition", &[1, 3], [place.x, place.y, place.z], "cartesian");
    assert_same(&measured::read(cartesian.write(&scratch), None).unwrap().responses, &expected);

    // A listener who turns to the right has the loudspeakers ahead on the left.
    let turning =
        Sofa::of(&expected).with_angles(&expected, |_, elevation_deg| [0.0, elevation_deg, 1.5]).with(
            "ListenerView",
            &[18, 3],
            points(&|d| direction(-azimuth_elevation_deg(d).0, 0.0)),
            "cartesian",
        );
    assert_same(&measured::read(turning.write(&scratch), None).unwrap().responses, &expected);
}

#[test]
fn colatitude_and_radians_are_detected_where_nothing_else_fits() {
    let (scratch, expected) = (Scratch::new(), small(3));
    type Position = fn(f64, f64) -> [f64; 3];
    let conventions: [(&str, Position); 3] = [
        ("read as colatitude", |az, el| [az, 90.0 - el, 1.0]),
        ("read as elevation-radians", |az, el| [az.to_radians(), el.to_radians(), 1.0]),
        ("read as colatitude-radians", |az, el| [az.to_radians(), (90.0 - el).to_radians(), 1.0]),
    ];
    for (words, position) in conventions {
        let found =
            measured::read(Sofa::of(&expected).with_angles(&expected, position).write(&scratch), None)
                .unwrap();
        assert_same(&found.responses, &expected);
        assert_says(&found.warnings, &[words]);
    }
}

#[test]
fn angles_that_read_two_ways_are_asked_for_by_name() {
    let scratch = Scratch::new();
    let dome = pulses([grid::ring(8, 0.0), grid::ring(8, 45.0), vec![Vec3::z()]].concat(), 3, 64, 48_000.0);
    assert_same(&measured::read(Sofa::of(&dome).write(&scratch), None).unwrap().responses, &dome);

    let path = Sofa::of(&dome).with_angles(&dome, |az, el| [az, 90.0 - el, 1.0]).write(&scratch);
    assert_refused(measured::read(&path, None), &["test.sofa", "elevation or colatitude", "--array-angles"]);
    assert_same(&measured::read(&path, Some(Angles::Colatitude)).unwrap().responses, &dome);
}

#[test]
fn of_several_distances_the_farthest_is_used() {
    let scratch = Scratch::new();
    let mut both = pulses([fixture_directions(), fixture_directions()].concat(), 2, 64, 48_000.0);
    both.samples[..18 * 2 * 64].iter_mut().for_each(|near| *near *= 5.0);
    let positions = both
        .directions
        .iter()
        .enumerate()
        .flat_map(|(i, d)| <[f64; 3]>::from(d * if i < 18 { 0.3 } else { 1.5 }));
    let path = Sofa::of(&both).with("SourcePosition", &[36, 3], positions, "cartesian").write(&scratch);
    let found = measured::read(path, None).unwrap();
    assert_same(&found.responses, &small(2));
    assert_says(&found.warnings, &["2 distances", "1.50 m"]);
}

#[test]
fn ears_are_swapped_only_where_both_positions_and_sound_say_so() {
    let (scratch, head) = (Scratch::new(), small(2));
    let mut swapped = head.clone();
    swapped.samples.chunks_mut(128).for_each(|ears| ears.rotate_left(64));
    let load = |responses: &Responses, first_y: f64| {
        let ears = [0.0, first_y, 0.0, 0.0, -first_y, 0.0];
        hrtf::load(
            Sofa::of(responses).with("ReceiverPosition", &[2, 3, 1], ears, "cartesian").write(&scratch),
        )
        .unwrap()
    };
    assert_eq!(load(&head, -0.09).value.responses().samples, head.samples);
    assert_eq!(load(&swapped, -0.09).value.responses().samples, head.samples);
    assert_says(&load(&swapped, 0.09).warnings, &["ears may be swapped"]);
}

#[test]
fn each_emitter_of_a_loudspeaker_set_is_a_direction() {
    let (scratch, truth) = (Scratch::new(), small(2));
    let tap = |emitter: usize, receiver: usize, tap: usize| f64::from(truth.response(emitter, receiver)[tap]);
    let version_1 = (0..2304).map(|index| tap(index / 64 % 18, index / 1152, index % 64)).collect::<Vec<_>>();
    let version_2 = (0..2304).map(|index| tap(index % 18, index / 1152, index / 18 % 64)).collect();
    for (shape, values) in [([1, 2, 18, 64], version_1), ([1, 2, 64, 18], version_2)] {
        // The listener stands a metre to the left of the set's origin.
        let emitters = truth.directions.iter().flat_map(|d| [2.0 * d.x, 2.0 * d.y + 1.0, 2.0 * d.z]);
        let mut sofa = Sofa::of(&truth)
            .with("Data.IR", &shape, values, "")
            .with("Data.Delay", &[1, 2, 18], (0..36).map(f64::from), "")
            .with("SourcePosition", &[1, 3], [5.0, 0.0, 0.0], "cartesian")
            .with("ListenerPosition", &[1, 3], [5.0, 1.0, 0.0], "cartesian")
            .with("EmitterPosition", &[18, 3, 1], emitters, "cartesian");
        sofa.convention = "MultiSpeakerBRIR";
        let found = measured::read(sofa.write(&scratch), None).unwrap().responses;
        assert!(found.samples == truth.samples && found.delays_s[2..4] == [1.0 / 48e3, 19.0 / 48e3]);
        assert!(found.directions.iter().zip(&truth.directions).all(|(a, b)| (a - b).norm() < 1e-9));
    }
}

#[test]
fn silent_receivers_and_directions_are_pointed_out() {
    let (scratch, mut holed, mut dead) = (Scratch::new(), small(3), small(3));
    holed.samples[..2 * 3 * 64].fill(0.0);
    dead.samples.chunks_mut(64).skip(1).step_by(3).for_each(|taps| taps.fill(0.0));
    for (responses, words) in [(holed, "2 of its 18 directions are silent"), (dead, "receiver 2 is silent")] {
        assert_says(&array::load(Sofa::of(&responses).write(&scratch)).unwrap().warnings, &[words]);
    }
}

#[test]
fn a_file_that_is_no_hrtf_is_refused_for_its_real_reason() {
    let (scratch, good) = (Scratch::new(), Sofa::of(&small(2)));
    let convention = |convention| {
        let mut sofa = good.clone();
        sofa.convention = convention;
        sofa
    };
    let cases: [(Sofa, &[&str]); 11] = [
        (good.clone().without("Data.IR"), &["Data.IR is missing"]),
        (convention("SimpleHeadphoneIR"), &["SimpleHeadphoneIR", "headphones"]),
        (convention("FreeFieldDirectivityTF"), &["FreeFieldDirectivityTF", "directivity"]),
        (
            convention("GeneralFIR-E").with("Data.IR", &[18, 2, 32, 2], [0.5; 2304], ""),
            &["GeneralFIR-E", "2 emitters"],
        ),
        (Sofa::of(&pulses(grid::ring(4, 0.0), 2, 64, 48_000.0)), &["4 distinct direction"]),
        (Sofa::of(&small(7)), &["7 receiver"]),
        (good.clone().with("Data.IR", &[18, 2, 64], [f64::NAN; 2304], ""), &["NaN"]),
        (good.clone().with("Data.IR", &[18, 2, 64], [9.969e36; 2304], ""), &["unwritten"]),
        (good.clone().with("Data.SamplingRate", &[1], [48.0], ""), &["48", "hertz"]),
        (good.clone().with("Data.Delay", &[1, 3], [1.0; 3], ""), &["Data.Delay has 3 values"]),
        (
            good.clone().with("SourcePosition", &[17, 3], [1.0; 51], "cartesian"),
            &["SourcePosition", "[18, 3]"],
        ),
    ];
    for (sofa, words) in cases {
        assert_refused(hrtf::load(sofa.write(&scratch)), &[words, &["test.sofa"]].concat());
    }
    assert_refused(hrtf::load(fixture("s16.wav")), &["s16.wav", "holds audio"]);
    assert_refused(hrtf::load(scratch.path("absent.sofa")), &["absent.sofa", "no such file"]);
    assert_refused(hrtf::load(scratch.file("a.sofa", "version https://git-lfs.github.com")), &["Git LFS"]);
}

#[test]
fn a_small_file_that_declares_too_much_is_refused_with_the_size_and_the_limit() {
    let scratch = Scratch::new();
    let cases = [
        ([200_001, 2, 8], "200001 directions, and the limit is 200000"),
        ([18, 65, 8], "65 microphones, and the limit is 64"),
        ([18, 2, 300_000], "300000 taps or frequencies in each response, and the limit is 262144"),
        ([4096, 64, 1025], "268697600 values in one variable, and the limit is 268435456"),
    ];
    for (shape, words) in cases {
        assert_refused(
            array::load(Sofa::of(&small(2)).with("Data.IR", &shape, [], "").write(&scratch)),
            &[words],
        );
    }
}
