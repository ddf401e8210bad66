//! EasyCom's `Tracked_Poses`: a JSON list of frames, each with a pose for every participant, in Motive's axes.

use std::collections::BTreeMap;

use super::tables::in_axes;
use super::{Axes, Found, Pose, Reading, no_such_body, rows};
use crate::error::refuse;
use crate::typed::braces;
use crate::typed::document::{Entry, Value, find};
use crate::typed::label::Quantity;
use crate::{Result, limits};

/// Frames are those of the video, and count from 1.
const FRAME_RATE_HZ: f64 = 20.0;
/// The participants are numbered by role, and this one wears the glasses.
const WEARER: &str = "2";

pub(super) fn is_easycom(text: &str) -> bool {
    let start: String = text.chars().take(4096).collect();
    start.to_lowercase().contains("participants") && start.to_lowercase().contains("frame")
}

pub(super) fn read(text: &str, reading: &Reading) -> Result<Found> {
    let mut tracks = BTreeMap::<String, Vec<Pose>>::new();
    braces::for_each_item(text, |frame| {
        let Value::Table(line, frame) = frame else { refuse!("its frames do not stand in braces") };
        let time_s = (number(&frame, "Frame_Number", line)? - 1.0) / FRAME_RATE_HZ;
        for (line, entries) in find(&frame, "participants")?.and_then(Entry::tables).unwrap_or_default() {
            let track = tracks.entry(number(entries, "Participant_ID", line)?.to_string()).or_default();
            // The tracker had lost a marker.
            if find(entries, "isupsidedown")?.map(Entry::switch).transpose()? == Some(true) {
                continue;
            }
            let parts = ["Quaternion_W", "Quaternion_X", "Quaternion_Y", "Quaternion_Z"];
            rows::check_order(track, time_s, line)?;
            track.push((time_s, rows::quaternion(parts.map(|key| number(entries, key, line)), line)?));
            limits::POSES.check(track.len())?;
        }
        Ok(())
    })?;
    let names: Vec<_> = tracks.keys().cloned().collect();
    let name = match (&reading.body, &names[..]) {
        (_, []) => refuse!("none of its frames has a participant"),
        (Some(name), _) | (None, [name]) => name,
        (None, _) => WEARER,
    };
    let poses = tracks.remove(name).ok_or_else(|| no_such_body(reading.body.as_deref(), &names))?;
    Ok(in_axes(&format!("EasyCom's participant {name}"), poses, reading.axes.or(Some(Axes::MOTIVE))))
}

fn number(entries: &[Entry], key: &str, line: usize) -> Result<f64> {
    match find(entries, &key.to_lowercase().replace('_', ""))? {
        Some(entry) => entry.number(Quantity::Ratio),
        None => refuse!(line = line, "{key} is missing; give a file of EasyCom's Tracked_Poses"),
    }
}
