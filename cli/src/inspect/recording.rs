//! What a recording holds, what is wrong with it, and how it would be rendered.

use std::path::Path;

use anyhow::Result;
use earframe_dsp::design::{RATE_RANGE_HZ, Setup};
use earframe_dsp::math::{harmonics, power_db};
use earframe_dsp::settings::Input;
use earframe_io::array::{self, Preset};
use earframe_io::audio::{Info, Reader};
use earframe_io::job::{Faults, Session};

use super::{motion, rendering, warnings};
use crate::console::{count, fact};

/// What one pass over a recording's samples finds.
struct Scan {
    frames: usize,
    /// The largest finite magnitude in each channel.
    peaks: Vec<f32>,
    /// How many are NaN or infinite.
    bad_samples: usize,
    faults: Faults,
}

impl Scan {
    const BLOCK_FRAMES: usize = 4096;

    fn of(reader: &mut Reader, setup: &Setup) -> Result<Self> {
        let channels = reader.info().channels;
        let faults = Faults::new(setup, setup.plan().ok().as_ref(), 0..channels);
        let mut scan = Self { frames: 0, peaks: vec![0.0; channels], bad_samples: 0, faults };
        let mut block = vec![vec![0.0; Self::BLOCK_FRAMES]; channels];
        while let frames @ 1.. = reader.read(&mut block)? {
            scan.frames += frames;
            scan.faults.add(&block, frames);
            for (channel, peak) in block.iter().zip(&mut scan.peaks) {
                scan.bad_samples += channel.iter().filter(|sample| !sample.is_finite()).count();
                let finite = channel.iter().filter(|sample| sample.is_finite());
                *peak = finite.fold(*peak, |peak, sample| peak.max(sample.abs()));
            }
        }
        Ok(scan)
    }
}

pub fn describe(path: &Path, session: &Session) -> Result<()> {
    let mut reader = session.open_recording(&[path.into()])?;
    let info = reader.info().clone();
    let setup = session.setup_for(&info)?;
    let Scan { frames, peaks, bad_samples, faults } = Scan::of(&mut reader, &setup)?;
    let rate_hz = f64::from(info.rate_hz);
    fact("Kind", format!("{}: {}", if info.picture.is_some() { "video" } else { "audio" }, info.format));
    info.mark.iter().for_each(|mark| fact("Marked as", mark));
    fact(
        "Sound",
        format!(
            "{} at {rate_hz} Hz, {:.3} s ({frames} frames)",
            count(info.channels, "channel"),
            frames as f64 / rate_hz
        ),
    );
    if let Some(start) = info.broadcast.as_ref().map(|broadcast| broadcast.time_reference_frames()) {
        let (minutes, seconds) = ((start as f64 / rate_hz / 60.0) as u64, start as f64 / rate_hz % 60.0);
        fact(
            "Starts at",
            format!(
                "{:02}:{:02}:{seconds:06.3} (time reference {start}), which is kept",
                minutes / 60,
                minutes % 60
            ),
        );
    }
    let level = |&peak: &f32| {
        if peak > 0.0 { format!("{:.1}", 2.0 * power_db(peak.into())) } else { "silent".into() }
    };
    fact("Peaks (dB)", peaks.iter().map(level).collect::<Vec<_>>().join(", "));
    warnings(reader.warnings());
    warnings(reader.mark_warning());
    warnings(
        (bad_samples > 0)
            .then(|| format!("{} with NaN or infinity would be silenced", count(bad_samples, "sample"))),
    );

    if let Some(track) = session.for_recording(path, &info)?.wearer.and_then(|motion| motion.on_timeline()) {
        motion("Wearer", &track);
    }
    warnings(faults.warnings());
    if setup.array.is_none() && setup.settings.from == Input::Mics {
        uses(&info).iter().for_each(|usage| fact("Use", usage));
    } else {
        let plan = session.plan(&setup)?;
        fact("Rendering", rendering(&setup, &plan));
        warnings(session.mismatches(&info, &plan.routing));
    }
    Ok(())
}

/// The flags under which a recording of this many channels renders.
fn uses(info: &Info) -> Vec<String> {
    if !RATE_RANGE_HZ.contains(&info.rate_hz.into()) {
        return vec!["none at this rate; resample it to between 8 and 192 kHz".into()];
    } else if info.channels == 1 {
        return vec!["as one microphone: give `render` a file for each, in order, and --array".into()];
    }
    // Devices add up to two channels of their own.
    let fits = |preset: &Preset| match preset.array() {
        array if array.channels().is_empty() => array.microphone_count() == info.channels,
        array => {
            array.channels().iter().max().is_some_and(|&last| (last..=last + 2).contains(&info.channels))
        }
    };
    let names: Vec<_> = array::presets().filter(fits).map(|preset| preset.name).collect();
    let presets = if names.is_empty() { String::new() } else { format!(", or one of {}", names.join(", ")) };
    let order_of = |channels: usize| (1..=10).find(|&order| harmonics::channels(order) == channels);
    let bilateral = order_of(info.channels / 2).filter(|_| info.channels.is_multiple_of(2));
    let mut uses = vec![format!("as microphones: --array with a file{presets}")];
    uses.extend(order_of(info.channels).map(|order| format!("as Ambisonics of order {order}: --from ambix")));
    uses.extend(bilateral.map(|order| format!("as bilateral Ambisonics of order {order}: --from bilateral")));
    uses
}
