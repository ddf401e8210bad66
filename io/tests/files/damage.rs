//! Seeded damage to every kind of file. A reader may accept or refuse, but must not panic.

use std::fs;
use std::path::Path;

use earframe_dsp::acoustics::{Array, Hrtf};
use earframe_dsp::math::{PoseTrack, Random};
use earframe_io::pack::Packed;
use earframe_io::{FileKind, Result, SettingsFile, array, audio, hrtf, pose};

use crate::support::*;
use crate::{conventions, foreign, marks, vrs};

/// What a loader says when it has contained a panic.
const PANICKED: &str = "the file is damaged; copy it again from its source";

/// Bytes that mean something to one parser or another.
const SPLICES: &[&[u8]] = &[
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\n",
    b",",
    b";",
    b"\"",
    b"=",
    b"[",
    b"]",
    b"#",
    b"-",
    b":",
    b"0",
    b"e308",
    "−°“".as_bytes(),
];

fn damaged(original: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..=random.below(3) {
        // Headers come first, so the start is hit most.
        let reach = [64, 512, usize::MAX][random.below(3)].min(bytes.len());
        let (at, splice) = (random.below(reach), SPLICES[random.below(SPLICES.len())]);
        let end = (at + splice.len()).min(bytes.len());
        match random.below(8) {
            0 => bytes.truncate(at),
            1 => _ = bytes.drain(at..end),
            2 => _ = bytes.splice(at..at, splice.iter().copied()),
            3..=5 => _ = bytes.splice(at..end, splice.iter().copied()),
            _ => bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= 1 << random.below(8)),
        }
    }
    bytes
}

fn assert_never_panics<T>(name: &str, original: &[u8], rounds: u64, load: impl Fn(&Path) -> Result<T>) {
    let (scratch, mut refusals) = (Scratch::new(), 0);
    assert!(load(&scratch.file(name, original)).is_ok(), "{name}");
    for seed in 0..rounds {
        let path = scratch.file(name, damaged(original, &mut Random::new(seed)));
        for error in [load(&path).err(), FileKind::of(&path).err()].into_iter().flatten() {
            assert!(error.cause() != PANICKED && error.file() == Some(&path), "{error}, with seed {seed}");
            refusals += 1;
        }
    }
    assert!(refusals > rounds / 10, "the damage to {name} is too gentle");
}

#[test]
fn audio_headers() {
    for name in [
        "s16.wav",
        "f32_extensible.wav",
        "s24_rf64.wav",
        "s24.w64",
        "f32.caf",
        "s16.aiff",
        "f32.aiff",
        "s16.flac",
    ] {
        assert_never_panics(name, &fs::read(fixture(name)).unwrap(), 600, |path| audio::read(path));
    }
}

#[test]
fn tags() {
    assert_never_panics("a.wav", &marks::sample(), 600, |path| audio::read(path));
}

#[test]
fn vrs_recordings() {
    for bytes in vrs::samples() {
        assert_never_panics("a.vrs", &bytes, 300, |path| audio::read(path));
        assert_never_panics("a.vrs", &bytes, 300, |path| pose::load(path));
    }
}

#[test]
fn other_programs_files() {
    for text in [foreign::ACOULAR, foreign::ODAS, foreign::SPARTA] {
        assert_never_panics("a.txt", text.as_bytes(), 600, |path| array::load(path));
    }
    for (text, _) in conventions::samples() {
        assert_never_panics("a.txt", text.as_bytes(), 300, |path| pose::load(path));
    }
}

#[test]
fn mat_files() {
    for name in ["impulses.mat", "transfer.mat"] {
        assert_never_panics(name, &fs::read(fixture(name)).unwrap(), 400, |path| array::load(path));
    }
}

#[test]
fn typed_files() {
    let read = |name| fs::read(fixture(name)).unwrap();
    assert_never_panics("a.toml", &read("geometry_v1.toml"), 1500, |path| array::load(path));
    assert_never_panics("a.toml", &read("settings_v1.toml"), 500, |path| SettingsFile::load(path));
    let geometry = "baffle;rigid-sphere\nmic;az (°);el;r_mm;channel\n1;-70,5;0;100;2\n2;35;18;100;1\n";
    for bytes in &encodings(geometry)[3..] {
        assert_never_panics("a.csv", bytes, 400, |path| array::load(path));
    }
    let poses = [
        "time,yaw,pitch,roll\ns,deg,deg,deg\n0,0,0,0\n0:01.5,-40.5,25,10\n2,1,2,3\n",
        "i,frame time,a,b,c,d\n0,0,0,0,0,1\n1,0.05,0.5,0.5,0.5,0.5\n",
        "graph_uid,tracking_timestamp_us,qx_world_device,qy_world_device,qz_world_device,qw_world_device\na,1,0,0,0,1\nb,9000,0,1,0,0\n",
    ];
    for text in poses {
        assert_never_panics("a.csv", text.as_bytes(), 1000, |path| pose::load(path));
    }
}

/// The hash would stop all damage at the door, so it is made good again to let the damage in.
#[test]
fn packed_data() {
    fn resealed<T: Packed>(original: &[u8]) {
        let unpack = |seed| {
            let content = damaged(&original[..original.len() - 32], &mut Random::new(seed));
            T::unpack(&[&content[..], blake3::hash(&content).as_bytes()].concat())
        };
        let accepted = (0..500).filter(|&seed| unpack(seed).is_ok()).count();
        assert!((1..500).contains(&accepted));
    }
    resealed::<Array>(&fs::read(fixture("array_v1.earframe")).unwrap());
    resealed::<PoseTrack>(&fs::read(fixture("poses_v1.earframe")).unwrap());
    resealed::<Hrtf>(&hrtf::load(fixture("head.sofa")).unwrap().value.pack());
}

/// The HDF5 reader is another crate's. It may panic, but the panic must come out as an error.
#[test]
fn hdf5_files() {
    let scratch = Scratch::new();
    for name in ["head.sofa", "array7_chunked.sofa", "easycom.h5", "transfer_v73.mat"] {
        let original = fs::read(fixture(name)).unwrap();
        let load = |seed| array::load(scratch.file(name, damaged(&original, &mut Random::new(seed))));
        let errors: Vec<_> = (0..300).filter_map(|seed| load(seed).err()).collect();
        assert!(errors.len() > 30 && errors.iter().all(|error| error.to_string().contains(name)));
    }
}

#[test]
fn responses_that_are_cut_short_are_always_refused() {
    let scratch = Scratch::new();
    for name in [
        "head.sofa",
        "array4_tf.sofa",
        "array7_chunked.sofa",
        "easycom.h5",
        "impulses.mat",
        "transfer.mat",
        "transfer_v73.mat",
    ] {
        let bytes = fs::read(fixture(name)).unwrap();
        for length in (0..20).map(|step| step * bytes.len() / 20).chain([bytes.len() - 1]) {
            let error = array::load(scratch.file(name, &bytes[..length])).unwrap_err();
            assert_ne!(error.cause(), PANICKED, "{name} at {length} bytes");
            assert_says(&error.to_string(), &[name]);
        }
    }
}
