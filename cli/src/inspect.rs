//! `earframe inspect`: what a file is, and what Earframe would do with it.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use earframe_dsp::acoustics::{Array, ArrayKind, Baffle, Responses};
use earframe_dsp::design::{Plan, RATE_RANGE_HZ, Setup};
use earframe_dsp::math::{PoseTrack, azimuth_elevation_deg, harmonics, power_db};
use earframe_dsp::settings::{Input, Output};
use earframe_io::array::Preset;
use earframe_io::audio::{Info, Reader};
use earframe_io::job::{Faults, Session};
use earframe_io::words::to_tenths;
use earframe_io::{FileKind, SettingsFile, array, headphones, hrtf, measured, model, mouth, pose};

use crate::console::{self, channel_list, count, fact, span};
use crate::flags::SettingsArgs;

/// Say what a file is, and what Earframe would do with it
///
/// It takes audio, video, responses, geometry, poses, settings, models and presets, and fails if Earframe could not use
/// one. With the flags of `render`, it says how a recording would be rendered.
#[derive(Args)]
pub struct InspectArgs {
    /// Files, or the names of presets
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    settings: SettingsArgs,
}

impl InspectArgs {
    pub fn run(self) -> Result<()> {
        if let [only] = &self.files[..] {
            return self.inspect(only);
        }
        let failures =
            self.files.iter().filter(|path| self.inspect(path).inspect_err(console::fail).is_err()).count();
        ensure!(failures == 0, "{failures} of {} files cannot be used", self.files.len());
        Ok(())
    }

    fn inspect(&self, path: &Path) -> Result<()> {
        let kind = if Preset::named(path).is_some() { FileKind::Geometry } else { FileKind::of(path)? };
        console::say(path.display());
        match kind {
            FileKind::Audio => audio(path, &self.settings.load()?),
            FileKind::Responses => responses(path, &self.settings.given.request(None)?.file),
            FileKind::Geometry => geometry(path),
            FileKind::Poses => poses(path, &self.settings.given.request(None)?.file),
            FileKind::Settings => settings(&self.settings.given.load(Some(path))?),
            FileKind::Model => neural_model(path),
            FileKind::Mouth => learnt_mouth(path),
            FileKind::Equaliser => equaliser(path),
        }
    }
}

fn warnings(warnings: impl IntoIterator<Item = impl Display>) {
    warnings.into_iter().for_each(|warning| fact("Warning", warning));
}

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

fn audio(path: &Path, session: &Session) -> Result<()> {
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

fn rendering(setup: &Setup, plan: &Plan) -> String {
    let channels = channel_list(&plan.routing.iter().map(|index| index + 1).collect::<Vec<_>>());
    let from = match (&setup.array, plan.input_order) {
        (Some(array), None) => array.name().to_owned(),
        (_, order) => format!("{} of order {}", setup.settings.from, order.unwrap_or(0)),
    };
    let to = match (setup.settings.to, plan.order) {
        (to @ (Output::Ambix | Output::N3d | Output::Bilateral), Some(order)) => {
            format!("{to} of order {order}")
        }
        (to, _) => to.to_string(),
    };
    let method = plan.method.map_or(String::new(), |method| format!(", by {method}"));
    format!("channels {channels} as {from}, to {to} ({}){method}", count(plan.outputs, "channel"))
}

fn responses(path: &Path, flags: &SettingsFile) -> Result<()> {
    let measurement = measured::read(path, flags.array_angles.or(flags.hrtf_angles))?;
    let Responses { rate_hz, directions, receivers, taps, .. } = &measurement.responses;
    let angles = || directions.iter().map(azimuth_elevation_deg);
    fact("Kind", format!("measured responses: {}", measurement.layout));
    fact("Responses", format!("{}, {taps} taps at {rate_hz} Hz", count(*receivers, "receiver")));
    let (azimuths, elevations) = (span(angles().map(|pair| pair.0)), span(angles().map(|pair| pair.1)));
    fact("Directions", format!("{}: azimuth {azimuths}°, elevation {elevations}°", directions.len()));
    let kept = |responses: &Responses| {
        format!("{} directions and {} taps", responses.directions.len(), responses.taps)
    };
    if *receivers == 2 {
        let head = hrtf::from_measurement(path, measurement)?;
        let gain_db = -2.0 * power_db(head.value.raw_gain());
        fact(
            "Use",
            format!(
                "as an HRTF (--hrtf), with {} kept, and a gain of {gain_db:+.1} dB",
                kept(head.value.responses())
            ),
        );
        warnings(head.warnings.iter().chain(head.value.warnings()));
    } else {
        let array = array::from_measurement(path, measurement)?;
        if let ArrayKind::Measured(measured) = array.value.kind() {
            fact("Use", format!("as an array (--array), with {} kept", kept(measured.responses())));
        }
        fact("Positions", "estimated from the times of arrival");
        microphones(&array.value);
        warnings(array.warnings.iter().chain(array.value.warnings()));
    }
    Ok(())
}

fn geometry(path: &Path) -> Result<()> {
    let array = array::load(path)?;
    let mounting = match array.value.kind() {
        ArrayKind::Model { baffle: Baffle::RigidSphere { radius_m }, .. } => {
            format!("on a rigid sphere of radius {:.1} mm", 1e3 * radius_m)
        }
        _ => "in free air".into(),
    };
    fact(
        "Kind",
        format!("array geometry: {} {mounting}", count(array.value.microphone_count(), "microphone")),
    );
    if let Some(Preset { description, source, .. }) = Preset::named(path) {
        fact("Preset", description);
        fact("Source", source);
    }
    fact("Use", "as an array (--array); it is a model, not a measurement");
    if let Some([x, y, z]) = array.value.mouth_m().map(|mouth_m| mouth_m.map(|metres| 1e3 * metres)) {
        fact("Mouth", format!("{x:.1} mm to the front, {y:.1} to the left and {z:.1} up"));
    }
    if let Some(cutoff_hz) = array.value.highpass_hz() {
        fact("High-pass", format!("{cutoff_hz} Hz, unless --highpass gives another"));
    }
    microphones(&array.value);
    warnings(array.warnings.iter().chain(array.value.warnings()));
    Ok(())
}

fn microphones(array: &Array) {
    console::say("  Mic  Channel  Front (mm)  Left (mm)  Up (mm)  Azimuth  Elevation");
    for (index, (position_m, channel)) in
        array.positions_m().iter().zip(array::input_channels(array)).enumerate()
    {
        let (azimuth, elevation) = azimuth_elevation_deg(position_m);
        let [x, y, z, azimuth, elevation] =
            [1e3 * position_m.x, 1e3 * position_m.y, 1e3 * position_m.z, azimuth, elevation].map(to_tenths);
        let pattern = match array.kind() {
            ArrayKind::Model { microphones, .. } if microphones[index].pattern < 1.0 => {
                let (azimuth, elevation) = azimuth_elevation_deg(&microphones[index].facing);
                format!(
                    "  pattern {}, facing {}°, {}°",
                    microphones[index].pattern,
                    to_tenths(azimuth),
                    to_tenths(elevation)
                )
            }
            _ => String::new(),
        };
        let number = index + 1;
        console::say(format!(
            "{number:>5}{channel:>9}{x:>12.1}{y:>11.1}{z:>9.1}{azimuth:>8.1}°{elevation:>10.1}°{pattern}"
        ));
    }
}

/// The flags of the wearer's file or of the head's say how it is read.
fn poses(path: &Path, flags: &SettingsFile) -> Result<()> {
    let is_for_wearer = flags.wearer_axes.is_some() || flags.wearer_body.is_some();
    let poses = pose::read(path, &if is_for_wearer { flags.wearer_reading() } else { flags.head_reading() })?;
    fact("Kind", poses.kind);
    motion("Poses", &poses.track.value);
    fact("Use", "as the listener's motion (--head), or as that of whoever wore the array (--wearer)");
    warnings(poses.track.warnings);
    Ok(())
}

fn motion(label: &str, track: &PoseTrack) {
    let poses = track.poses();
    fact(label, format!("{}, from {:.3} to {:.3} s", poses.len(), poses[0].0, poses[poses.len() - 1].0));
    for (axis, name) in ["Yaw", "Pitch", "Roll"].into_iter().enumerate() {
        fact(name, format!("{}°", span(poses.iter().map(|pose| pose.1.degrees()[axis]))));
    }
}

fn neural_model(path: &Path) -> Result<()> {
    let model = model::load(path)?.value;
    fact("Kind", format!("a neural model for the array {}", model.description().array));
    model.description().card.lines().for_each(|line| fact("Card", line));
    fact("Use", "with that array: --enhance neural, and this file as --model");
    Ok(())
}

fn learnt_mouth(path: &Path) -> Result<()> {
    let microphones = mouth::saved(path)?.map_or(0, |mouth| mouth.microphone_count());
    fact("Kind", format!("a wearer's mouth, learnt for {}", count(microphones, "microphone")));
    fact("Use", "with the array that it was learnt for: --voice, and this file as --mouth");
    Ok(())
}

fn equaliser(path: &Path) -> Result<()> {
    let eq = headphones::load(path)?;
    fact("Kind", "a parametric equaliser");
    for (name, ear) in ["Left", "Right"].into_iter().zip(eq.value.ears()) {
        let (bands, most_db) = (count(ear.bands.len(), "band"), ear.most_gain_db());
        fact(
            name,
            format!("{bands} and a preamp of {:+.1} dB; at most {most_db:+.1} dB in all", ear.preamp_db),
        );
    }
    fact("Use", "with binaural output: --headphone-eq");
    Ok(())
}

fn settings(session: &Session) -> Result<()> {
    fact("Kind", "settings, for --settings or the plugin");
    let text = |file: &SettingsFile| file.to_toml(Path::new("."));
    let (own, defaults) = (text(&session.request.file)?, text(&Default::default())?);
    own.lines()
        .filter(|&line| !defaults.lines().any(|default| default == line))
        .for_each(|line| fact("Sets", line));
    let setup = session.setup(48_000.0, None);
    if setup.array.is_none() && setup.settings.from == Input::Mics {
        fact("Use", "with --array, or --from, which it leaves open");
    } else {
        fact("Rendering", rendering(&setup, &session.plan(&setup)?));
    }
    Ok(())
}
