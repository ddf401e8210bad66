//! What the files that describe arrays, heads, mouths, models and headphones hold.

use std::path::Path;

use anyhow::Result;
use earframe_dsp::acoustics::{Array, ArrayKind, Baffle, Responses};
use earframe_dsp::math::{azimuth_elevation_deg, power_db};
use earframe_io::array::{self, Preset};
use earframe_io::words::to_tenths;
use earframe_io::{SettingsFile, headphones, hrtf, measured, model, mouth};

use super::warnings;
use crate::console::{self, count, fact, span};

pub fn responses(path: &Path, flags: &SettingsFile) -> Result<()> {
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

pub fn geometry(path: &Path) -> Result<()> {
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

pub fn neural_model(path: &Path) -> Result<()> {
    let model = model::load(path)?.value;
    fact("Kind", format!("a neural model for the array {}", model.description().array));
    model.description().card.lines().for_each(|line| fact("Card", line));
    fact("Use", "with that array: --enhance neural, and this file as --model");
    Ok(())
}

pub fn learnt_mouth(path: &Path) -> Result<()> {
    let microphones = mouth::saved(path)?.map_or(0, |mouth| mouth.microphone_count());
    fact("Kind", format!("a wearer's mouth, learnt for {}", count(microphones, "microphone")));
    fact("Use", "with the array that it was learnt for: --voice, and this file as --mouth");
    Ok(())
}

pub fn equaliser(path: &Path) -> Result<()> {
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
