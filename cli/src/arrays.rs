//! `earframe arrays`: the presets.

use anyhow::{Context, Result};
use clap::Args;
use earframe_io::array::{Preset, input_channels, presets};

use crate::console;

/// List the built-in arrays, or print one's geometry file
#[derive(Args)]
pub struct ArraysArgs {
    /// A preset to print, as the start of a geometry file of your own
    name: Option<String>,
}

impl ArraysArgs {
    pub fn run(self) -> Result<()> {
        if let Some(name) = self.name {
            let unknown = || format!("there is no preset {name}; `earframe arrays` lists them");
            console::say(Preset::named(&name).with_context(unknown)?.text.trim_end());
            return Ok(());
        }
        console::say(format!(
            "{:<15}{:>4}  {:<10}Device, and the source of its coordinates",
            "Name", "Mics", "Channels"
        ));
        for preset in presets() {
            let (Preset { name, description, source, .. }, array) = (&preset, preset.array());
            let (count, channels) =
                (array.microphone_count(), console::channel_list(&input_channels(&array)));
            console::say(format!("{name:<15}{count:>4}  {channels:<10}{description}\n{:31}  {source}", ""));
        }
        console::say(
            "\nA preset is a model, not a measurement: glasses sit on a rigid sphere, and boards in free air.\n\
             Where you have measured responses of your device, give those to --array.",
        );
        Ok(())
    }
}
