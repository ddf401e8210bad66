//! What ffprobe says of a file.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use serde_json::Value;

use super::{Process, add_input, command};
use crate::error::refuse;
use crate::sync::lock;
use crate::{Result, limits};

pub(super) const ADVICE: &str = "decode it to WAV first";

/// One audio track.
#[derive(Debug, Clone)]
pub(crate) struct Track {
    /// Its place among the audio tracks, from 0.
    pub index: usize,
    pub codec: String,
    pub rate_hz: u32,
    pub channels: usize,
    /// Whether its codec says that it is AmbiX, as that of Opus can.
    pub is_ambisonic: bool,
    pub title: String,
    /// As the container claims it.
    pub duration_s: Option<f64>,
    pub picture: Option<Picture>,
}

/// The video that a track of sound belongs to.
#[derive(Debug, Clone, PartialEq)]
pub struct Picture {
    pub(super) path: PathBuf,
    /// The time of its first frame.
    pub(super) start_s: f64,
    track: usize,
}

/// The audio tracks of a file. `container` names it.
pub(crate) fn tracks(path: &Path, container: &str) -> Result<Vec<Track>> {
    const ENTRIES: &str = "stream=codec_type,codec_name,sample_rate,channels,channel_layout,start_time\
        :stream_tags=title,handler_name:stream_disposition=attached_pic:format=duration";
    let answer = probe(path, container, &["-show_entries", ENTRIES])?;
    let streams = answer["streams"].as_array().map_or(&[][..], Vec::as_slice);
    let video = streams
        .iter()
        .find(|stream| stream["codec_type"] == "video" && stream["disposition"]["attached_pic"] != 1);
    let track = |(index, stream): (usize, &Value)| Track {
        index,
        codec: stream["codec_name"].as_str().unwrap_or("an unknown codec").into(),
        rate_hz: number(&stream["sample_rate"]).unwrap_or(0.0) as u32,
        channels: stream["channels"].as_u64().unwrap_or(0) as usize,
        is_ambisonic: stream["channel_layout"].as_str().is_some_and(|layout| layout.starts_with("ambisonic")),
        title: ["title", "handler_name"]
            .map(|key| stream["tags"][key].as_str().unwrap_or_default())
            .join("\n"),
        duration_s: number(&answer["format"]["duration"]),
        picture: video.map(|video| Picture {
            path: path.into(),
            start_s: number(&video["start_time"]).unwrap_or(0.0),
            track: index,
        }),
    };
    Ok(streams.iter().filter(|stream| stream["codec_type"] == "audio").enumerate().map(track).collect())
}

impl Picture {
    /// The time of the first sample that is decoded. A track's own start time counts the codec's warm-up too.
    pub(super) fn sound_start_s(&self) -> Result<f64> {
        let (track, entries) = (format!("a:{}", self.track), "frame=best_effort_timestamp_time");
        let asked = ["-select_streams", &track, "-read_intervals", "%+#64", "-show_entries", entries];
        let answer = probe(&self.path, "video", &asked)?;
        Ok(number(&answer["frames"][0]["best_effort_timestamp_time"]).unwrap_or(self.start_s))
    }
}

fn probe(path: &Path, container: &str, arguments: &[&str]) -> Result<Value> {
    let mut ffprobe = command("ffprobe");
    add_input(ffprobe.args(arguments).args(["-of", "json"]).stdout(Stdio::piped()), path)?;
    let mut process = Process::start(&mut ffprobe, &format!("reading {container}"), ADVICE)?;
    let (output, mut answer) = (lock(&process.child).stdout.take(), Vec::new());
    output.map(|output| output.take(limits::TYPED_BYTES.most).read_to_end(&mut answer)).transpose()?;
    let ending = process.wait()?;
    match serde_json::from_slice(&answer) {
        Ok(answer) if ending.succeeded => Ok(answer),
        _ => {
            refuse!("ffmpeg cannot read it as {container} ({}); copy it again, or {ADVICE}", ending.complaint)
        }
    }
}

/// ffprobe writes most numbers as text.
fn number(value: &Value) -> Option<f64> {
    value.as_str()?.parse().ok().filter(|number: &f64| number.is_finite())
}
