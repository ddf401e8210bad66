//! Audio files from libsndfile, from crashed recorders, and from our own writer.

use std::fs;

use earframe_dsp::math::Random;
use earframe_io::audio::{self, Content, Depth, Reader, Spec, Writer};
use earframe_io::output::Existing;

use crate::support::*;

/// What the generated fixtures hold.
fn sines(frames: usize) -> Vec<Vec<f32>> {
    let sine = |channel: usize| {
        (0..frames).map(|frame| (0.5 * (0.1 * (frame * channel) as f64).sin()) as f32).collect()
    };
    (1..=3).map(sine).collect()
}

fn wav(scratch: &Scratch, name: &str, rate_hz: u32, channels: &[Vec<f32>]) -> std::path::PathBuf {
    audio::write(scratch.path(name), rate_hz, channels, Content::Discrete, Existing::Replace).unwrap();
    scratch.path(name)
}

fn find(bytes: &[u8], name: &[u8; 4]) -> usize {
    bytes.windows(4).position(|window| window == name).unwrap()
}

pub fn chunk(name: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [name, &(content.len() as u32).to_le_bytes(), content].concat()
}

#[test]
fn every_container_and_depth_gives_the_sines_to_its_last_bit() {
    let names = [
        ("u8.wav", 8),
        ("s16.wav s16.aiff s16.flac", 16),
        ("s24_extensible.wav s24_rf64.wav s24.w64 s24.caf", 24),
        ("s32.wav f32_extensible.wav f64.wav f32.caf f32.aiff", 25),
    ];
    for (name, bits) in
        names.into_iter().flat_map(|(names, bits)| names.split(' ').map(move |name| (name, bits)))
    {
        let sound = audio::read(fixture(name)).unwrap();
        let expected = sines(if name.ends_with("flac") { 9000 } else { 101 });
        assert!(
            largest_difference(&sound.channels.concat(), &expected.concat()) <= 0.5f32.powi(bits - 1),
            "{name}"
        );
        assert_eq!((sound.rate_hz, sound.warnings.len()), (48_000, 0), "{name}");
    }
}

#[test]
fn what_is_written_reads_back() {
    let scratch = Scratch::new();
    let mut random = Random::new(1);
    // An odd number of bytes, and more than the writer's buffer.
    let channels: Vec<_> = (0..65).map(|_| random.noise(2001, 0.1)).collect();
    for name in ["a.wav", "a.w64", "a.caf"] {
        for (depth, bits) in [(Depth::Int16, 16), (Depth::Int24, 24), (Depth::Int32, 32), (Depth::Float, 100)]
        {
            let mut spec = Spec::new(44_100, 65, Content::Discrete);
            spec.depth = depth;
            let mut writer = Writer::create(scratch.path(name), spec, Existing::Replace).unwrap();
            [0..7, 7..7, 7..2001].into_iter().for_each(|frames| writer.write(&channels, frames).unwrap());
            writer.finish().unwrap();
            let sound = audio::read(scratch.path(name)).unwrap();
            assert!(largest_difference(&sound.channels.concat(), &channels.concat()) <= 0.5f32.powi(bits));
            assert_eq!((sound.rate_hz, sound.warnings.len()), (44_100, 0));
        }
    }
}

#[test]
fn ambisonics_is_not_tagged_as_loudspeakers() {
    let bytes = fs::read(wav(&Scratch::new(), "ambix.wav", 48_000, &vec![vec![0.0; 8]; 4])).unwrap();
    let format = &bytes[find(&bytes, b"fmt ") + 8..];
    assert_eq!((&format[..2], &format[20..24]), (&[0xfe, 0xff][..], &[0; 4][..]));
}

#[test]
fn a_cut_off_recording_gives_what_it_holds_with_a_warning() {
    let scratch = Scratch::new();
    for name in ["s16.wav", "s24_rf64.wav", "s24.w64", "f32.caf", "s16.aiff", "s16.flac"] {
        let (bytes, whole) = (fs::read(fixture(name)).unwrap(), audio::read(fixture(name)).unwrap());
        let sound = audio::read(scratch.file(name, &bytes[..bytes.len() - 100])).unwrap();
        let frames = sound.channels[2].len();
        assert!(frames > whole.channels[2].len() * 3 / 4 && frames < whole.channels[2].len(), "{name}");
        assert_eq!(sound.channels[2], whole.channels[2][..frames]);
        assert_says(&sound.warnings, &[name, "cut off"]);
    }
}

#[test]
fn a_length_that_was_never_filled_in_is_taken_from_the_file() {
    let scratch = Scratch::new();
    let mut bytes = fs::read(wav(&scratch, "take.wav", 48_000, &sines(1000))).unwrap();
    let length_at = find(&bytes, b"data") + 4;
    for placeholder in [0, 1200, 0x7fff_ffff, u32::MAX] {
        bytes[length_at..][..4].copy_from_slice(&placeholder.to_le_bytes());
        let sound = audio::read(scratch.file("take.wav", &bytes)).unwrap();
        assert_eq!(sound.channels, sines(1000));
        assert_says(&sound.warnings, &["take.wav", "cut off"]);
    }
}

#[test]
fn what_follows_the_samples_is_not_heard() {
    let scratch = Scratch::new();
    let bytes = fs::read(fixture("s24_extensible.wav")).unwrap();
    let (metadata, unpadded) = (chunk(b"iXML", &[0x55; 3000]), &bytes[..bytes.len() - 1]);
    for (start, trailer) in [(&bytes[..], &metadata[..]), (unpadded, &metadata), (&bytes, b"\x01\x02\x03")] {
        let sound = audio::read(scratch.file("take.wav", [start, trailer].concat())).unwrap();
        assert_eq!((sound.channels[0].len(), sound.warnings.len()), (101, 0));
    }
}

#[test]
fn flac_holds_every_sample_at_any_length() {
    let scratch = Scratch::new();
    let mut random = earframe_dsp::math::Random::new(1);
    for (frames, depth) in
        [(1, Depth::Int16), (4096, Depth::Int24), (4099, Depth::Int16), (70_000, Depth::Int24)]
    {
        let sound = [(); 2]
            .map(|()| (0..frames).map(|_| random.below(65_536) as f32 / 32_768.0 - 1.0).collect::<Vec<_>>());
        let mut spec = Spec::new(11_025, 2, Content::Binaural);
        spec.depth = depth;
        let mut writer = Writer::create(scratch.path("a.flac"), spec, Existing::Replace).unwrap();
        writer.write(&sound, 0..frames).unwrap();
        writer.finish().unwrap();
        let read = audio::read(scratch.path("a.flac")).unwrap();
        assert!(read.channels == sound && read.rate_hz == 11_025 && read.warnings.is_empty(), "{frames}");
    }
}

#[test]
fn a_time_reference_survives_wherever_it_stands() {
    let scratch = Scratch::new();
    let mut extension = vec![0; 602];
    extension[338..346].copy_from_slice(&5_000_000_123u64.to_le_bytes());
    let (bytes, extension) = (fs::read(fixture("s16.wav")).unwrap(), chunk(b"bext", &extension));
    for at in [12, bytes.len()] {
        let source = scratch.file("in.wav", [&bytes[..at], &extension, &bytes[at..]].concat());
        let mut spec = Spec::new(48_000, 2, Content::Binaural);
        spec.broadcast = Reader::open(source).unwrap().info().broadcast.clone();
        for name in ["out.wav", "out.w64"] {
            Writer::create(scratch.path(name), spec.clone(), Existing::Replace).unwrap().finish().unwrap();
            let kept = Reader::open(scratch.path(name)).unwrap().info().broadcast.clone();
            assert_eq!(kept.unwrap().time_reference_frames(), 5_000_000_123);
        }
    }
}

#[test]
fn files_side_by_side_are_one_recording_unless_their_rates_differ() {
    let (scratch, long) = (Scratch::new(), sines(100));
    let paths = [wav(&scratch, "1.wav", 48_000, &sines(60)[..1]), wav(&scratch, "2.wav", 48_000, &long[1..])];
    let (mut reader, mut block) = (Reader::open_side_by_side(&paths).unwrap(), vec![vec![9.0; 128]; 3]);
    assert_eq!(reader.read(&mut block).unwrap(), 100);
    assert_eq!(
        (&block[0][..60], &block[0][60..], &block[2][..100]),
        (&long[0][..60], &[0.0; 68][..], &long[2][..])
    );
    assert_says(&reader.warnings(), &["2.wav", "100 frames", "has 60"]);

    wav(&scratch, "2.wav", 44_100, &long);
    assert_refused(Reader::open_side_by_side(&paths), &["2.wav", "44100 Hz", "1.wav", "48000 Hz"]);
}

#[test]
fn integers_that_would_clip_are_refused_and_leave_nothing() {
    let scratch = Scratch::new();
    let mut spec = Spec::new(48_000, 1, Content::Discrete);
    spec.depth = Depth::Int24;
    let mut writer = Writer::create(scratch.path("loud.wav"), spec, Existing::Keep).unwrap();
    writer.write(&[[1.0, -1.0, 1.5, -2.0]], 0..4).unwrap();
    assert_refused(writer.finish(), &["loud.wav", "2 samples would clip", "+6.0 dB"]);
    assert_eq!(scratch.names(), [""; 0]);
}

#[test]
fn what_cannot_be_read_or_written_is_named() {
    let scratch = Scratch::new();
    assert_refused(audio::read(fixture("head.sofa")), &["head.sofa", "SOFA"]);
    assert_refused(audio::read(scratch.file("a.wav", "OggS....")), &["decode it to WAV"]);
    assert_refused(audio::read(scratch.file("a.wav", "")), &["empty"]);
    let wide = wav(&scratch, "wide.wav", 48_000, &vec![vec![0.0]; 257]);
    assert_refused(audio::read(wide), &["257 channels, and the limit is 256"]);
    let flac = |channels| {
        audio::write(
            scratch.path("a.flac"),
            48_000,
            &vec![[0.0]; channels],
            Content::Discrete,
            Existing::Keep,
        )
    };
    assert_refused(flac(9), &["a.flac", "FLAC holds 8 channels"]);
    assert_refused(flac(2), &["a.flac", "--bits 24"]);
    for name in ["a.mp3", "a.amb"] {
        let written = audio::write(scratch.path(name), 48_000, &sines(1), Content::Discrete, Existing::Keep);
        assert_refused(written, &[name, "name the output .wav"]);
    }
}
