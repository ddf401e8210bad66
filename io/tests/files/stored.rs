//! Packed data, the cache, and outputs that appear whole or not at all.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use earframe_dsp::acoustics::{Array, Bins, Hrtf};
use earframe_dsp::design::Supervisor;
use earframe_dsp::math::{C32, Orientation, PoseTrack, grid};
use earframe_io::audio::{Content, Spec, Writer};
use earframe_io::output::{self, Existing};
use earframe_io::pack::Packed;
use earframe_io::{Cache, FileKind, array, hrtf, mouth};

use crate::support::*;

#[test]
fn what_is_unpacked_sounds_as_it_did() {
    let (bins, directions) = (Bins::for_rate(48_000.0), grid::fibonacci(9));
    let heard = |values: &[C32]| values.iter().flat_map(|v| [v.re, v.im]).collect::<Vec<_>>();
    for source in ["aria".into(), fixture("geometry_v1.toml"), fixture("impulses.mat")] {
        let array = array::load(source).unwrap().value;
        let copy = Array::unpack(&array.pack()).unwrap();
        assert_eq!(
            (copy.name(), copy.channels(), copy.fingerprint()),
            (array.name(), array.channels(), array.fingerprint())
        );
        let [before, after] = [&array, &copy].map(|array| heard(array.spectra(&bins, &directions).values()));
        let difference = largest_difference(&before, &after);
        assert!(difference < 1e-6, "{difference} with {}", array.name());
    }
    let head = hrtf::load(fixture("head.sofa")).unwrap().value;
    let [before, after] = [&head, &Hrtf::unpack(&head.pack()).unwrap()]
        .map(|head| heard(head.spectra(&bins, &directions).values()));
    assert!(largest_difference(&before, &after) < 1e-6);
}

/// The built-in head is version 1 of the third kind.
#[test]
fn version_1_keeps_its_meaning() {
    let unpacked = Array::unpack(&fs::read(fixture("array_v1.earframe")).unwrap()).unwrap();
    let array = array::load(fixture("geometry_v1.toml")).unwrap().value;
    assert_eq!((unpacked.fingerprint(), unpacked.channels()), (array.fingerprint(), array.channels()));

    let track = PoseTrack::unpack(&fs::read(fixture("poses_v1.earframe")).unwrap()).unwrap();
    assert_eq!(track.poses().iter().map(|pose| pose.0).collect::<Vec<_>>(), [0.0, 1.5]);
    assert!(track.at(1.5).angle_to_deg(Orientation::from_degrees(40.0, 25.0, -15.0)) < 1e-9);
    assert!(PoseTrack::unpack(&track.pack()).unwrap().at(1.0).angle_to_deg(track.at(1.0)) < 1e-9);
}

#[test]
fn version_2_keeps_its_meaning() {
    let array = Array::unpack(&fs::read(fixture("array_v2.earframe")).unwrap()).unwrap();
    assert_eq!((array.mouth_m(), array.highpass_hz()), (Some([0.08, 0.0, -0.07]), Some(10.0)));
    assert_eq!(array.pack(), fs::read(fixture("array_v2.earframe")).unwrap());

    let mouth = mouth::load(fixture("mouth_v2.earframe"), &array, &[]).unwrap().value;
    let (rate_hz, responses) = mouth.parts();
    assert_eq!((rate_hz, responses.rows(), responses.at(3, 1, 0)), (16_000.0, 3, C32::new(3.0, 1.0)));
    assert_eq!(mouth.pack(), fs::read(fixture("mouth_v2.earframe")).unwrap());
    assert_eq!(FileKind::of(fixture("mouth_v2.earframe")), Ok(FileKind::Mouth));
}

#[test]
fn a_measured_array_keeps_its_high_pass() {
    let responses = earframe_dsp::acoustics::sphere::head(0.09, &grid::fibonacci(20));
    let array = Array::measured("calibrated", responses).unwrap().with_highpass(Some(10.0));
    assert_eq!(Array::unpack(&array.pack()).unwrap().highpass_hz(), Some(10.0));
}

#[test]
fn damaged_foreign_and_newer_packs_are_refused() {
    let mut bytes = array::load("glasses5").unwrap().value.pack();
    assert_refused(PoseTrack::unpack(&bytes), &["damaged"]);
    for index in 0..bytes.len() {
        assert!(Array::unpack(&bytes[..index]).is_err());
        bytes[index] ^= 1;
        assert!(Array::unpack(&bytes).is_err());
        bytes[index] ^= 1;
    }
    bytes[8] = 3;
    assert_refused(Array::unpack(&bytes), &["version 3", "update"]);
}

#[test]
fn the_cache_gives_back_only_what_it_was_given() {
    let scratch = Scratch::new();
    let cache = Cache::new(scratch.path(""), 1 << 20);
    cache.remember(&[1; 32], b"filters");
    assert_eq!((cache.recall(&[1; 32]), cache.recall(&[2; 32])), (Some(b"filters".to_vec()), None));

    let entry = scratch.path(&scratch.names()[0]);
    let mut bytes = fs::read(&entry).unwrap();
    scratch.file(&format!("{}.design", "02".repeat(32)), &bytes);
    bytes[44] ^= 1;
    fs::write(&entry, bytes).unwrap();
    assert_eq!((cache.recall(&[1; 32]), cache.recall(&[2; 32])), (None, None));
    cache.remember(&[1; 32], b"again");
    assert_eq!(cache.recall(&[1; 32]).unwrap(), b"again");

    let unwritable = Cache::new(scratch.file("a file", "").join("cache"), 1 << 20);
    unwritable.remember(&[1; 32], b"filters");
    assert_eq!(unwritable.recall(&[1; 32]), None);
}

#[test]
fn a_full_cache_drops_what_was_used_longest_ago_and_nothing_of_anyone_else_s() {
    let scratch = Scratch::new();
    let cache = Cache::new(scratch.path(""), 3500);
    (1..=3).for_each(|key| cache.remember(&[key; 32], &[0; 1000]));
    for (age_s, name) in [300, 200, 100].into_iter().zip(scratch.names()) {
        let file = File::options().append(true).open(scratch.path(&name)).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(age_s)).unwrap();
    }
    let foreign = scratch.file("my.design", [0; 9000]);
    cache.recall(&[1; 32]).unwrap();
    cache.remember(&[4; 32], &[0; 1000]);
    cache.remember(&[5; 32], &[0; 4000]);
    assert_eq!(
        [1, 2, 3, 4, 5].map(|key| cache.recall(&[key; 32]).is_some()),
        [true, false, true, true, false]
    );
    assert!(foreign.exists());
}

#[test]
fn an_unfinished_output_leaves_the_old_file_and_nothing_else() {
    let scratch = Scratch::new();
    let path = scratch.file("out.wav", "old");
    let mut writer =
        Writer::create(&path, Spec::new(48_000, 1, Content::Discrete), Existing::Replace).unwrap();
    writer.write(&[vec![0.5; 100_000]], 0..100_000).unwrap();
    drop(writer);
    assert_eq!((scratch.names(), fs::read(path).unwrap()), (vec!["out.wav".into()], b"old".to_vec()));
}

#[test]
fn a_file_that_appears_during_the_work_is_kept() {
    let scratch = Scratch::new();
    let writer =
        Writer::create(scratch.path("out.wav"), Spec::new(48_000, 1, Content::Discrete), Existing::Keep)
            .unwrap();
    let path = scratch.file("out.wav", "theirs");
    assert_refused(writer.finish(), &["out.wav", "exists"]);
    assert_eq!((scratch.names().len(), fs::read(path).unwrap()), (1, b"theirs".to_vec()));
}

#[cfg(unix)]
#[test]
fn an_input_is_known_by_any_of_its_names_and_an_output_has_ordinary_permissions() {
    let scratch = Scratch::new();
    let input = scratch.file("in.wav", "take");
    std::os::unix::fs::symlink(&input, scratch.path("link.wav")).unwrap();
    for name in ["in.wav", "./in.wav", "link.wav"] {
        assert_refused(
            output::check(&scratch.path(name), Existing::Replace, &[&input]),
            &["never overwritten"],
        );
    }
    output::write(scratch.path("out.txt"), "", Existing::Keep).unwrap();
    assert_eq!(
        scratch.path("out.txt").metadata().unwrap().permissions(),
        input.metadata().unwrap().permissions()
    );
}
