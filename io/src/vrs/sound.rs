//! A stream of PCM or Opus audio, as one run of samples that keeps time with the device's clock.

use std::collections::VecDeque;

use ropus::OpusMSDecoder;

use super::calibration::Calibration;
use super::layout::Content;
use super::{Records, Vrs};
use crate::error::{quoted, refuse};
use crate::words::count;
use crate::{Result, limits};

/// The sample formats that are read: the name in a record's format, the number in a configuration, and the bytes.
const SAMPLE_FORMATS: [(&str, u8, usize); 3] = [("int16le", 5, 2), ("int24le", 9, 3), ("int32le", 13, 4)];
/// The number of Opus in a configuration.
const OPUS: u8 = 2;
/// No Opus packet is longer.
const LONGEST_PACKET_S: f64 = 0.12;
/// Timestamps jitter by far less than this, and no record is shorter.
const SHORTEST_GAP_S: f64 = 0.002;
/// A longer one is a jump of the clock, and is not filled.
const LONGEST_GAP_S: f64 = 600.0;
/// Aria's acoustic microphones, which a recording must all have to fit a preset.
const MICROPHONES: usize = 7;

pub(crate) struct Sound {
    /// The device and the coding, in words.
    pub format: String,
    pub rate_hz: u32,
    pub channels: usize,
    /// The time of the first frame on the device's clock.
    pub start_s: f64,
    pub preset: Option<&'static str>,
    records: Records,
    decoder: Decoder,
    /// What is decoded and not yet read: a gap, and then interleaved samples.
    silent_frames: usize,
    samples: VecDeque<f32>,
    /// When the next record is due.
    due_s: f64,
    read_frames: u64,
    gaps: usize,
    gaps_s: f64,
    has_ended: bool,
}

/// How a stream is coded. Its configuration says so, and its records' format may say it again.
#[derive(Clone, Copy, Default, PartialEq)]
struct Coding {
    rate_hz: u32,
    channels: usize,
    sample_bytes: usize,
    is_opus: bool,
    stereo_pairs: usize,
}

#[derive(Default)]
struct Decoder {
    configured: Coding,
    /// That of the first record of data.
    coding: Option<Coding>,
    opus: Option<OpusMSDecoder>,
}

impl Sound {
    /// The file's audio stream of this `index`, from 0.
    pub fn open(vrs: &Vrs, index: usize) -> Result<Self> {
        let mut sound = Self {
            format: String::new(),
            rate_hz: 0,
            channels: 0,
            start_s: 0.0,
            preset: None,
            records: Records::open(vrs, vrs.sound_streams()[index])?,
            decoder: Decoder::default(),
            silent_frames: 0,
            samples: VecDeque::new(),
            due_s: 0.0,
            read_frames: 0,
            gaps: 0,
            gaps_s: 0.0,
            has_ended: false,
        };
        let (Some(start_s), Some(coding)) = (sound.decode_record()?, sound.decoder.coding) else {
            refuse!("it ends before its first sound; if it is cut off, copy it again from its source");
        };
        let device = Calibration::of(vrs).map_or(String::new(), |known| format!("{} ", known.generation));
        let samples =
            if coding.is_opus { "Opus".into() } else { format!("{}-bit integer", 8 * coding.sample_bytes) };
        (sound.format, sound.rate_hz, sound.channels) =
            (format!("{device}VRS, {samples}"), coding.rate_hz, coding.channels);
        sound.preset = vrs.preset().filter(|_| coding.channels >= MICROPHONES);
        (sound.start_s, sound.due_s) = (start_s, start_s + sound.held_s());
        Ok(sound)
    }

    /// Fills the first `frames` of each channel, or as many as remain, and returns how many.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        let mut filled = 0;
        while filled < frames && (!self.samples.is_empty() || self.refill()?) {
            let is_gap = self.silent_frames > 0;
            self.silent_frames -= usize::from(is_gap);
            for channel in channels.iter_mut() {
                channel[filled] = if is_gap { 0.0 } else { self.samples.pop_front().unwrap_or(0.0) };
            }
            filled += 1;
        }
        self.read_frames += filled as u64;
        Ok(filled)
    }

    pub fn progress(&self) -> f64 {
        self.records.progress()
    }

    /// What has come to light so far.
    pub fn warnings(&self) -> Vec<String> {
        let (gaps, gaps_s, lost) = (self.gaps, self.gaps_s, self.records.lost);
        let present_s = self.read_frames as f64 / f64::from(self.rate_hz);
        let warnings = [
            (lost > 0).then(|| format!("damage has cost its sound {}", count(lost, "record"))),
            (gaps > 0).then(|| {
                format!(
                    "its sound has {}; {gaps_s:.3} s of silence keep the rest in time",
                    count(gaps, "gap")
                )
            }),
            self.records.early_end(present_s).filter(|_| self.has_ended),
        ];
        warnings.into_iter().flatten().collect()
    }

    /// False at the end of the stream.
    fn refill(&mut self) -> Result<bool> {
        let Some(time_s) = self.decode_record()? else {
            self.has_ended = true;
            return Ok(false);
        };
        let gap_s = time_s - self.due_s;
        if gap_s > LONGEST_GAP_S {
            refuse!(
                "its clock jumps by {gap_s:.0} s, so it is damaged or is several recordings; split it with `vrs copy`"
            );
        } else if gap_s > SHORTEST_GAP_S.max(0.5 * self.held_s()) {
            self.silent_frames = (gap_s * f64::from(self.rate_hz)).round() as usize;
            (self.gaps, self.gaps_s) = (self.gaps + 1, self.gaps_s + gap_s);
        }
        self.due_s = time_s + self.held_s();
        Ok(true)
    }

    fn held_s(&self) -> f64 {
        (self.samples.len() / self.channels) as f64 / f64::from(self.rate_hz)
    }

    /// Decodes the next record that holds sound, and returns the time of its first frame.
    fn decode_record(&mut self) -> Result<Option<f64>> {
        while let Some(record) = self.records.next()? {
            let stamp_ns = record.content.piece("capture_timestamps_ns").next(i64::from_le_bytes);
            let time_s = stamp_ns.map_or(record.time_s, |stamp_ns| stamp_ns as f64 / 1e9);
            if record.is_configuration {
                self.decoder.configured = Coding::configured(&record.content);
            } else if !self.decoder.decode(&record.content, &mut self.samples)? || !time_s.is_finite() {
                self.samples.clear();
                self.records.lost += 1;
            } else if !self.samples.is_empty() {
                return Ok(Some(time_s));
            }
        }
        Ok(None)
    }
}

impl Coding {
    fn configured(content: &Content) -> Self {
        let byte = |name| content.piece(name).0.first().copied().unwrap_or(0);
        let format = SAMPLE_FORMATS.iter().find(|format| format.1 == byte("audio_sample_format"));
        Self {
            rate_hz: content.piece("audio_sample_rate").next(u32::from_le_bytes).unwrap_or(0),
            channels: byte("audio_channel_count").into(),
            sample_bytes: format.map_or(0, |format| format.2),
            is_opus: byte("audio_format") == OPUS,
            stereo_pairs: byte("audio_stereo_pair_count").into(),
        }
    }

    /// With what a format such as `audio/pcm/int32le/channels=7/rate=48000` says.
    fn with(mut self, format: &str) -> Result<Self> {
        let unreadable = || {
            refuse!("its sound is {}, which Earframe does not read; extract it with `vrs`", quoted(format))
        };
        for part in format.split('/') {
            match part.split_once('=').map(|(key, value)| (key, value.parse().unwrap_or(0))) {
                Some(("channels", count)) => self.channels = count as usize,
                Some(("rate", rate_hz)) => self.rate_hz = rate_hz,
                Some(("stride", bytes)) if bytes as usize != self.channels * self.sample_bytes => {
                    return unreadable();
                }
                Some(_) => {}
                None if part == "audio" => {}
                None if part == "pcm" || part == "opus" => self.is_opus = part == "opus",
                None => {
                    self.sample_bytes =
                        SAMPLE_FORMATS.iter().find(|known| known.0 == part).map_or(0, |known| known.2)
                }
            }
        }
        limits::CHANNELS.check(self.channels)?;
        if self.sample_bytes == 0 || self.channels == 0 || !(1..=1_000_000).contains(&self.rate_hz) {
            return unreadable();
        }
        Ok(self)
    }
}

impl Decoder {
    /// Appends a record's samples. False if it is damaged.
    fn decode(&mut self, content: &Content, samples: &mut VecDeque<f32>) -> Result<bool> {
        let coding @ Coding { rate_hz, channels, sample_bytes, is_opus, stereo_pairs } =
            self.configured.with(&content.layout.rest)?;
        if *self.coding.get_or_insert(coding) != coding {
            refuse!("the format of its sound changes on the way; split it with `vrs copy`");
        } else if !is_opus {
            // Each sample goes to the top of a 32-bit word.
            let word = |bytes: &[u8]| {
                bytes.iter().fold(0, |word: u32, &byte| word >> 8 | u32::from(byte) << 24) as i32
            };
            samples.extend(
                content.rest.chunks_exact(sample_bytes).map(|bytes| word(bytes) as f32 / 2_147_483_648.0),
            );
            return Ok(content.rest.len().is_multiple_of(channels * sample_bytes));
        }
        // The pairs come first, and each channel is its stream's own.
        let make = || {
            let mapping: Vec<_> = (0..u8::try_from(channels).ok()?).collect();
            let [rate_hz, channels, pairs] = [rate_hz as i32, channels as i32, stereo_pairs.try_into().ok()?];
            OpusMSDecoder::new(rate_hz, channels, channels - pairs, pairs, &mapping).ok()
        };
        self.opus = self.opus.take().or_else(make);
        let Some(opus) = &mut self.opus else {
            refuse!("Opus cannot hold its {channels} channels at {rate_hz} Hz")
        };
        let (packet, most_frames) = (content.rest, (LONGEST_PACKET_S * f64::from(rate_hz)) as usize);
        let mut decoded = vec![0; most_frames * channels];
        match opus.decode(Some(packet), packet.len() as i32, &mut decoded, most_frames as i32, false) {
            Ok(frames) if !packet.is_empty() => {
                samples.extend(
                    decoded[..frames as usize * channels].iter().map(|&sample| f32::from(sample) / 32_768.0),
                );
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}
