//! A pose file on the audio's timeline.

use std::path::Path;
use std::sync::Arc;

use earframe_dsp::math::{Orientation, PoseTrack};
use earframe_dsp::settings::Setting;

use super::reporter::Reporter;
use crate::Result;
use crate::pose::{self, Reading};

/// Poses that fall short of either end of the audio by less than this are not worth a warning.
const SLACK_S: f64 = 1.0;

/// The poses of a head, or of the focus.
#[derive(Clone)]
pub struct Motion {
    /// For messages.
    name: String,
    track: Arc<PoseTrack>,
    offset_s: f64,
    /// The track's time zero on an Aria device's clock.
    device_start_s: Option<f64>,
}

impl Motion {
    /// The audio starts at the track's time `offset_s`.
    pub fn new(name: &str, track: PoseTrack, offset_s: f64) -> Self {
        Self { name: name.into(), track: track.into(), offset_s, device_start_s: None }
    }

    pub(super) fn load(
        path: &Path,
        reading: &Reading,
        offset_s: f64,
        reporter: &dyn Reporter,
    ) -> Result<Self> {
        let pose::Poses { track, device_start_s, .. } = pose::read(path, reading)?;
        let track = track.reported(path, reporter);
        Ok(Self { name: path.display().to_string(), track, offset_s, device_start_s })
    }

    /// Lines it up with audio that starts at this time of an Aria device's clock, if it is on that clock too.
    pub(super) fn align(&mut self, audio_start_s: f64) {
        self.offset_s = self.device_start_s.map_or(self.offset_s, |poses_s| audio_start_s - poses_s);
    }

    /// The poses, with the audio's start as time zero.
    pub fn on_timeline(&self) -> Option<PoseTrack> {
        PoseTrack::new(
            self.track.poses().iter().map(|&(time_s, pose)| (time_s - self.offset_s, pose)).collect(),
        )
    }

    pub(super) fn at(&self, time_s: f64) -> Orientation {
        self.track.at(time_s + self.offset_s)
    }

    /// The warning for poses that seem to be on another clock, or in another unit, than audio of this length.
    /// `offset` is the setting that would shift them.
    pub(super) fn shortfall(&self, offset: Option<Setting>, duration_s: f64) -> Option<String> {
        let [(first_s, _), .., (last_s, _)] = self.track.poses() else { return None };
        let (start_s, end_s) = (first_s - self.offset_s, last_s - self.offset_s);
        let advice = if start_s > SLACK_S.min(duration_s) || end_s < (duration_s - SLACK_S).max(0.0) {
            match offset {
                Some(offset) => {
                    format!("the head holds still outside them, and --{} shifts them", offset.name())
                }
                None => "the focus holds still outside them".into(),
            }
        } else if (500.0..2000.0).contains(&(end_s / duration_s)) {
            "if its times are milliseconds, name their column time_ms".into()
        } else {
            return None;
        };
        Some(format!(
            "{}: its poses run from {start_s:.2} to {end_s:.2} s, and the audio from 0 to {duration_s:.2} s; {advice}",
            self.name
        ))
    }
}
