//! `earframe design`: the filters as a file that other convolvers load.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use earframe::Filters;
use earframe_io::audio::{self, Content};
use earframe_io::{output, pipe};

use crate::console;
use crate::flags::{Overwrite, Rate, SettingsArgs};

/// Export the filters as a WAV matrix for other convolvers
///
/// The file has a channel for each output, and holds the inputs' filters one after another, as SPARTA's
/// matrixconv expects. A .conf file beside it describes it to jconvolver and mcfx_convolver.
#[derive(Args)]
pub struct DesignArgs {
    /// The .wav file to write
    output: PathBuf,
    #[command(flatten)]
    rate: Rate,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    settings: SettingsArgs,
}

impl DesignArgs {
    pub fn run(self) -> Result<()> {
        ensure!(!pipe::is_pipe(&self.output), "a design is two files, and a pipe takes one; give a name");
        let session = self.settings.open()?;
        let (config_path, existing) = (self.output.with_extension("conf"), self.overwrite.existing());
        for path in [&self.output, &config_path] {
            output::check(path, existing, &session.files())?;
        }
        let design = session.fixed_design(self.rate.hz.into())?;
        let routing = &design.plan().routing;
        let matrix =
            Matrix { filters: design.filters(&design.setup().settings.controls()).routed(routing), routing };

        let name = self.output.file_name().unwrap_or_default().to_string_lossy();
        audio::write(&self.output, self.rate.hz, &matrix.channels(), Content::Discrete, existing)?;
        output::write(&config_path, matrix.config(&name)?, existing).inspect_err(|_| {
            // Half an export is worse than none.
            let _ = std::fs::remove_file(&self.output);
        })?;
        console::say(format!(
            "{} and {}: {}",
            self.output.display(),
            config_path.display(),
            matrix.summary()
        ));
        Ok(())
    }
}

/// Filters on the recording's own channels, so that the other convolver needs no routing.
struct Matrix<'a> {
    filters: Filters,
    routing: &'a [usize],
}

impl Matrix<'_> {
    fn channels(&self) -> Vec<Vec<f32>> {
        let Self { filters, .. } = self;
        let channel =
            |output| (0..filters.inputs()).flat_map(|input| filters.filter(output, input)).copied().collect();
        (0..filters.outputs()).map(channel).collect()
    }

    fn summary(&self) -> String {
        let Self { filters, .. } = self;
        format!(
            "{} inputs to {} outputs, {} taps each at {} Hz, with a delay of {} samples ({:.2} ms)",
            filters.inputs(),
            filters.outputs(),
            filters.taps(),
            filters.rate_hz(),
            filters.delay_frames(),
            1e3 * filters.delay_frames() as f64 / filters.rate_hz()
        )
    }

    /// In the syntax of jconvolver's README.CONFIG, which counts inputs, outputs and channels from 1.
    fn config(&self, wav_name: &str) -> Result<String> {
        let (inputs, outputs, taps) = (self.filters.inputs(), self.filters.outputs(), self.filters.taps());
        let mut config = format!("# Earframe filters: {}.\n\n", self.summary());
        writeln!(config, "# inputs, outputs, partition, longest filter, density")?;
        writeln!(config, "/convolver/new {inputs} {outputs} 64 {taps} 1.0\n")?;
        writeln!(config, "# input, output, gain, delay, offset, length, channel, file")?;
        let file = if wav_name.contains([' ', '\'']) { format!("\"{wav_name}\"") } else { wav_name.into() };
        for (input, output) in
            self.routing.iter().flat_map(|input| (1..=outputs).map(move |output| (input, output)))
        {
            writeln!(
                config,
                "/impulse/read {} {output} 1 0 {} {taps} {output} {file}",
                input + 1,
                input * taps
            )?;
        }
        Ok(config)
    }
}
