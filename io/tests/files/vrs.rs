//! Aria's recordings: their sound, their motion, and what is left of them after an accident.

use std::f64::consts::TAU;
use std::fs;
use std::io::Write;

use earframe_dsp::math::{Orientation, Vec3};
use earframe_io::audio::{self, Reader};
use earframe_io::{array, pose};

use crate::aria::{RECORD_S, Recording, START_S};
use crate::support::*;

/// A different tone on each channel, in steps that 16 bits hold.
fn tones(channels: usize, frames: usize) -> Vec<Vec<f32>> {
    let sample = |channel: usize, frame: usize| {
        (8192.0 * (TAU * (frame * (3 + channel)) as f64 / 160.0).sin()).round()
    };
    (0..channels)
        .map(|channel| (0..frames).map(|frame| sample(channel, frame) as f32 / 32_768.0).collect())
        .collect()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

fn lz4(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// As Gen 2 records: eight channels of Opus at 16 kHz, in records that zstd has packed.
fn gen_2(channels: &[Vec<f32>]) -> Recording {
    const AUDIO: i32 = 2049;
    let mut recording = Recording::pcm("DVT_SS", 16_000, 2, channels);
    let mut encoder = ropus::OpusMSEncoder::new(16_000, 8, 8, 0, &[0, 1, 2, 3, 4, 5, 6, 7], AUDIO).unwrap();
    encoder.set_bitrate(8 * 64_000);
    for packet in &mut recording.packets {
        let samples: Vec<_> = packet.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair)).collect();
        let bytes = encoder.encode(&samples, 320, packet, 4000).unwrap();
        packet.truncate(bytes as usize);
    }
    Recording { format: recording.format.replace("pcm", "opus"), compression: (2, zstd), ..recording }
}

/// A short recording of each generation.
pub fn samples() -> [Vec<u8>; 2] {
    let (scratch, first) = (Scratch::new(), Recording::pcm("DVT-S", 8000, 4, &tones(7, 480)));
    [Recording { compression: (1, lz4), ..first }, gen_2(&tones(8, 960))].map(|recording| {
        Recording { motion_rate_hz: 100, ..recording }.write(&scratch.path("a.vrs"));
        fs::read(scratch.path("a.vrs")).unwrap()
    })
}

#[test]
fn pcm_comes_out_as_it_went_in_however_it_is_packed_and_the_frame_gives_the_preset() {
    let (scratch, sound) = (Scratch::new(), tones(7, 3000));
    let (path, plain) = (scratch.path("walk.vrs"), <[u8]>::to_vec as _);
    for (frame, bytes, compression, preset) in [
        ("DVT-S", 4, (2, zstd as _), Some("aria-small")),
        ("DVT-L", 4, (1, lz4 as _), Some("aria")),
        ("DVT_LS", 2, (0, plain), Some("aria2")),
        ("EVT_SS", 3, (0, plain), Some("aria2-small")),
        ("DVT-MARIA", 4, (0, plain), None),
    ] {
        Recording { compression, ..Recording::pcm(frame, 48_000, bytes, &sound) }.write(&path);
        let (read, info) = (audio::read(&path).unwrap(), Reader::open(&path).unwrap().info().clone());
        assert!(read.channels == sound && read.rate_hz == 48_000 && read.warnings.is_empty(), "{frame}");
        assert_eq!((info.mark.and_then(|mark| mark.array), info.device_start_s), (preset, Some(START_S)));
        assert_eq!(array::load(&path).ok().as_ref().map(|array| array.value.name()), preset);
    }
}

#[test]
fn opus_gives_each_channel_its_own_tone() {
    // The encoder looks 6.5 ms ahead.
    const DELAY_FRAMES: usize = 104;
    let (scratch, sound) = (Scratch::new(), tones(8, 4800));
    gen_2(&sound).write(&scratch.path("walk.vrs"));
    let read = audio::read(scratch.path("walk.vrs")).unwrap();
    assert_eq!((read.rate_hz, read.channels.len(), read.channels[0].len()), (16_000, 8, 4800));
    for (found, tone) in read.channels.iter().zip(&sound) {
        assert!(largest_difference(&found[1000 + DELAY_FRAMES..], &tone[1000..4800 - DELAY_FRAMES]) < 0.025);
    }
}

#[test]
fn records_that_are_lost_become_silence_so_that_the_rest_keeps_time() {
    let (scratch, mut sound) = (Scratch::new(), tones(7, 1600));
    let mut recording = Recording::pcm("DVT-S", 8000, 2, &sound);
    recording.packets[2].clear();
    recording.packets[6].pop();
    recording.write(&scratch.path("walk.vrs"));
    for lost in [320..480, 960..1120] {
        sound.iter_mut().for_each(|channel| channel[lost.clone()].fill(0.0));
    }
    let read = audio::read(scratch.path("walk.vrs")).unwrap();
    assert!(read.channels == sound);
    assert_says(&read.warnings, &["walk.vrs", "1 record", "2 gaps; 0.040 s"]);
}

#[test]
fn a_recording_that_is_cut_off_gives_what_it_holds_or_says_why_not() {
    let scratch = Scratch::new();
    for bytes in samples() {
        let whole = audio::read(scratch.file("walk.vrs", &bytes)).unwrap().channels;
        let (mut used, zeroed) = (0, [&bytes[..bytes.len() - 58], &[0; 4096]].concat());
        for length in (1..60).map(|step| step * bytes.len() / 60) {
            match audio::read(scratch.file("walk.vrs", &bytes[..length])) {
                Ok(part) => {
                    assert!(part.channels.iter().zip(&whole).all(|(part, whole)| whole.starts_with(part)));
                    used += usize::from(part.warnings.concat().contains("cut off after"));
                }
                Err(error) => assert_says(&error.to_string(), &["walk.vrs", "copy it again"]),
            }
        }
        assert!(used > 15, "{used}");
        let read = audio::read(scratch.file("walk.vrs", zeroed)).unwrap();
        assert!(read.channels == whole && read.warnings.concat().contains("damaged after 0.060 s"));
    }
}

fn looking_about(time_s: f64) -> Orientation {
    let swing = |hz: f64| (TAU * hz * time_s).sin();
    Orientation::from_degrees(40.0 + 120.0 * swing(0.2), -15.0 + 25.0 * swing(0.5), 10.0 * swing(0.3))
}

/// The greatest error of the whole orientation and of the vertical, in degrees, over half a minute of walking.
fn motion_errors_deg(frame: &'static str, drift_rad_s: f64) -> [f64; 2] {
    let (scratch, mut recording) = (Scratch::new(), Recording::pcm(frame, 100, 2, &tones(1, 3000)));
    (recording.head, recording.drift_rad_s, recording.motion_rate_hz) = (looking_about, drift_rad_s, 400);
    recording.write(&scratch.path("walk.vrs"));
    let loaded = pose::load(scratch.path("walk.vrs")).unwrap();
    assert_eq!(loaded.warnings, [""; 0]);
    (0..1500).map(|step| f64::from(step) * RECORD_S).fold([0.0; 2], |[whole, vertical], time_s| {
        let (found, truth) =
            (loaded.value.at(time_s), Orientation::from_degrees(-40.0, 0.0, 0.0) * looking_about(time_s));
        let [a, b] = [found, truth].map(|head| head.inverse().rotate(&Vec3::z()));
        [whole.max(found.angle_to_deg(truth)), vertical.max(a.angle(&b).to_degrees())]
    })
}

#[test]
fn the_motion_sensors_give_the_wearer_s_head_from_the_start_of_the_sound() {
    for frame in ["DVT-S", "DVT_SS"] {
        let [whole_deg, _] = motion_errors_deg(frame, 0.0);
        assert!(whole_deg < 0.2, "{frame}: {whole_deg}°");
    }
}

/// Left alone, this error would add up to 10°.
#[test]
fn gravity_keeps_a_gyroscope_s_drift_out_of_pitch_and_roll() {
    let [_, vertical_deg] = motion_errors_deg("DVT-S", 0.2f64.to_radians());
    assert!(vertical_deg < 1.0, "{vertical_deg}°");
}
