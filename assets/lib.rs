//! The files that are built into Earframe, as they are. `earframe-io` reads them.
//!
//! This crate is a part of Earframe's implementation. Programs depend on the `earframe` crate.

/// The Neumann KU100 as packed data. `hrtf/README.md` has its credit and its licence.
pub static KU100: &[u8] = include_bytes!("hrtf/ku100.earframe");

/// Each neural model's file name and bytes. `models/README.md` has their card.
pub static MODELS: &[(&str, &[u8])] = &[
    ("glasses5.safetensors", include_bytes!("models/glasses5.safetensors")),
    ("aria.safetensors", include_bytes!("models/aria.safetensors")),
    ("easycom.safetensors", include_bytes!("models/easycom.safetensors")),
];

macro_rules! geometry_files {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("arrays/", $name, ".toml")))),+]
    };
}

/// Each preset's name and geometry file. Hosts store a preset's place in this list, so the order never changes.
pub static ARRAYS: &[(&str, &str)] = geometry_files![
    "glasses5",
    "semicircle6",
    "aria",
    "aria-small",
    "aria2",
    "aria2-small",
    "easycom",
    "em32",
    "em64",
    "zylia",
    "ambeo",
    "h3-vr",
    "tetramic",
    "sps200",
    "respeaker",
    "respeaker-hat",
    "respeaker6",
    "uma8"
];
