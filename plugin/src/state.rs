//! The [`Project`] as a host saves it: versioned JSON, with the files' contents inside.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::project::{Content, Embedded, Equipment, Motion, PoseFile, Project, Stored, Wiring};

/// Goes up whenever an older Earframe would not make the same sound of a newer project.
/// Version 2 has the mouth, and the parameters of the wearer's stages. Version 3 has those for N3D, and
/// how each pose file was read. Version 4 has the headphone EQ, and the parameters of the focus and the ambience.
/// Version 5 has the parameter for low latency.
const VERSION: u64 = 5;

#[derive(Serialize, Deserialize)]
struct Saved {
    version: u64,
    #[serde(flatten)]
    wiring: Wiring,
    array: Option<Stored>,
    hrtf: Option<Stored>,
    model: Option<Stored>,
    mouth: Option<Stored>,
    headphone_eq: Option<Stored>,
    head: Option<Stored>,
    head_offset_s: f64,
    wearer: Option<Stored>,
    wearer_offset_s: f64,
}

pub fn save(Project { equipment, motion }: Project) -> String {
    fn stored<T>(file: Option<Embedded<T>>) -> Option<Stored> {
        file.map(|file| Stored::clone(&file.stored))
    }
    let saved = Saved {
        version: VERSION,
        wiring: equipment.wiring,
        array: stored(equipment.array),
        hrtf: stored(equipment.hrtf),
        model: stored(equipment.model),
        mouth: stored(equipment.mouth),
        headphone_eq: stored(equipment.headphone_eq),
        head: stored(motion.head.track),
        head_offset_s: motion.head.offset_s,
        wearer: stored(motion.wearer.track),
        wearer_offset_s: motion.wearer.offset_s,
    };
    serde_json::to_string(&saved).expect("every key is a string")
}

/// The project in `text`, whole or not at all. Errors speak of the saved state as "it".
pub fn open(text: &str) -> Result<Project> {
    #[derive(Deserialize)]
    struct Header {
        version: u64,
    }
    fn file<T: Content>(stored: Option<Stored>) -> Result<Option<Embedded<T>>> {
        stored.map(|stored| stored.check().and_then(|()| stored.open())).transpose()
    }
    let Header { version } = serde_json::from_str(text).context("it is damaged")?;
    ensure!(version <= VERSION, "it is from a newer Earframe (format {version}; this one reads {VERSION})");
    let saved: Saved = serde_json::from_str(text).context("it is damaged")?;
    Ok(Project {
        equipment: Equipment {
            array: file(saved.array)?,
            hrtf: file(saved.hrtf)?,
            model: file(saved.model)?,
            mouth: file(saved.mouth)?,
            headphone_eq: file(saved.headphone_eq)?,
            wiring: saved.wiring,
        },
        motion: Motion {
            head: PoseFile { track: file(saved.head)?, offset_s: saved.head_offset_s },
            wearer: PoseFile { track: file(saved.wearer)?, offset_s: saved.wearer_offset_s },
        },
    })
}
