//! `earframe design`: the filters as a file that other convolvers load.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::Args;
use earframe_dsp::design::Filters;
use earframe_dsp::settings::Enhance;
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
        let session = self.settings.load()?;
        session.warn_of_delivery();
        ensure!(
            !session.moves(),
            "fixed filters cannot follow a pose file; give --yaw, --pitch and --roll instead"
        );
        let enhance = session.file.settings.enhance;
        ensure!(
            enhance == Enhance::Off,
            "the {enhance} stage depends on the signal, so it is no filter; give --enhance off"
        );
        if let Some(name) = session.wearer_stages().next() {
            bail!("the {name} stage depends on the signal, so it is no filter; give --{name} off");
        }
        let (config_path, existing) = (self.output.with_extension("conf"), self.overwrite.existing());
        for path in [&self.output, &config_path] {
            output::check(path, existing, &session.files())?;
        }
        let design = session.design(&session.setup(self.rate.hz.into(), None))?;
        if let Some(cutoff_hz) = design.setup().highpass_hz().filter(|_| design.setup().blocks_dc()) {
            console::warn(format!(
                "filters this short cannot hold the high-pass at {cutoff_hz} Hz; put one before the convolver"
            ));
        }
        let matrix =
            Matrix { filters: design.filters(&session.controls_at(0.0)), routing: &design.plan().routing };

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
    fn inputs(&self) -> usize {
        self.routing.iter().max().map_or(0, |last| last + 1)
    }

    fn channels(&self) -> Vec<Vec<f32>> {
        let taps = self.filters.taps();
        let channel = |output| {
            let mut samples = vec![0.0; self.inputs() * taps];
            for (column, input) in self.routing.iter().enumerate() {
                samples[input * taps..][..taps].copy_from_slice(self.filters.filter(output, column));
            }
            samples
        };
        (0..self.filters.outputs()).map(channel).collect()
    }

    fn summary(&self) -> String {
        let Self { filters, .. } = self;
        format!(
            "{} inputs to {} outputs, {} taps each at {} Hz, with a delay of {} samples ({:.2} ms)",
            self.inputs(),
            filters.outputs(),
            filters.taps(),
            filters.rate_hz(),
            filters.delay_frames(),
            1e3 * filters.delay_frames() as f64 / filters.rate_hz()
        )
    }

    /// In the syntax of jconvolver's README.CONFIG, which counts inputs, outputs and channels from 1.
    fn config(&self, wav_name: &str) -> Result<String> {
        let (inputs, outputs, taps) = (self.inputs(), self.filters.outputs(), self.filters.taps());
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
