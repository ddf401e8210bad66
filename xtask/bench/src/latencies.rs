//! The latency that each kind of setting reports.

use anyhow::Result;
use earframe_dsp::settings::{Enhance, Profile};
use earframe_lab::studies::table;

use crate::RATE_HZ;
use crate::cases::{Case, setup};

const CASES: [Case; 5] = [
    ("Fixed filters with `--low-latency`, or **Latency** halved on the Design page", Some("aria"), |s| {
        s.settings.low_latency = true;
    }),
    ("Fixed filters, as in the Faithful profile", Some("aria"), |_| {}),
    ("Any of Adaptive, Focus, Ambience, Own voice and Wind", Some("aria"), |s| {
        assert_eq!(s.apply_profile(Profile::Everyday, &[]), []);
    }),
    ("Neural", Some("aria"), |s| s.settings.enhance = Enhance::Neural),
    ("Neural with Focus, Ambience, Own voice or Wind", Some("aria"), |s| {
        (s.settings.enhance, s.settings.voice_db) = (Enhance::Neural, Some(0.0));
    }),
];

pub fn planned() -> Result<String> {
    let mut rows = Vec::new();
    for case in CASES {
        let frames = setup(case)?.plan()?.latency_frames;
        rows.push(format!("{} | {frames} | {:.1} ms", case.0, 1e3 * frames as f64 / RATE_HZ));
    }
    Ok(table("Settings | Samples at 48 kHz | Time", rows))
}
