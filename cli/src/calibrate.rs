//! `earframe calibrate`: a device's responses, learnt from a recording.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use earframe_dsp::calibration::{self, Calibration, JUDGED_HZ, Unusable};
use earframe_dsp::math::{azimuth_elevation_deg, power_db};
use earframe_dsp::settings::Setting;
use earframe_io::audio::{self, Content, Reader};
use earframe_io::{array, measured, output};

use crate::console::{self, fact, span};
use crate::flags::{Given, Overwrite, flag};
use crate::render;

const SIGNAL_RATE_HZ: u32 = 48_000;
const SIGNAL_S: f64 = 90.0;

/// Learn a device's responses from a recording, with no laboratory
///
/// Play noise from one loudspeaker, at the height of your head and a metre or two away. Turn slowly round on the spot,
/// once looking ahead and once nodding. With no poses, or from ordinary talk, it learns what it can.
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true, args([
    Setting::Array, Setting::ArrayAngles, Setting::Channels, Setting::Track,
    Setting::Wearer, Setting::WearerOffset, Setting::WearerAxes,
].map(flag)))]
pub struct CalibrateArgs {
    /// The recording: audio, video or Aria VRS
    #[arg(required_unless_present = "signal", requires = "output")]
    recording: Option<PathBuf>,
    /// The .sofa file to write, for --array
    output: Option<PathBuf>,
    /// Write 90 seconds of noise for the loudspeaker, and do nothing else
    #[arg(long, value_name = "FILE", conflicts_with = "recording")]
    signal: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    given: Given,
}

const EXAMPLES: &str = "Examples:
  earframe calibrate --signal noise.wav
  earframe calibrate turn.wav mine.sofa --array easycom --wearer turn.csv
  earframe calibrate turn.vrs mine.sofa --wearer imu
  earframe render take.wav ears.wav --array mine.sofa --enhance adaptive";

impl CalibrateArgs {
    pub fn run(self) -> Result<()> {
        if let Some(path) = &self.signal {
            let noise = calibration::signal(SIGNAL_RATE_HZ.into(), SIGNAL_S);
            audio::write(path, SIGNAL_RATE_HZ, &[noise], Content::Discrete, self.overwrite.existing())?;
        }
        self.recording
            .iter()
            .zip(&self.output)
            .try_for_each(|(recording, output)| self.learn(recording, output))
    }

    fn learn(&self, recording: &Path, output: &Path) -> Result<()> {
        let (session, existing, name) =
            (self.given.load(None)?, self.overwrite.existing(), recording.display());
        ensure!(
            output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sofa")),
            "{}: the responses are written as SOFA; give a name that ends in .sofa",
            output.display()
        );
        output::check(output, existing, &[session.files(), vec![recording.into()]].concat())?;
        let mut reader = render::open(&session, &[recording.into()])?;
        let (session, setup) =
            (session.for_recording(recording, reader.info())?, render::setup_for(&session, reader.info()));
        let model = setup.array.as_deref().with_context(|| {
            format!("{name}: say what recorded it: --array with a preset (`earframe arrays` lists them) or a geometry file")
        })?;
        session.plan(&setup).with_context(|| name.to_string())?;
        let channels = read(&mut reader, recording)?;
        session.check_motion_covers(channels[0].len() as f64 / setup.rate_hz);

        let wearer = session.wearer.as_ref().and_then(|motion| motion.on_timeline());
        let learnt = calibration::calibrate(&setup, &channels, wearer.as_ref(), &array::preset_arrays());
        let learnt = learnt.map_err(|unusable| match unusable {
            Unusable::Wiring(fault) => anyhow!("{name}: {}", render::with_cure(&fault)),
            other => anyhow!("{name}: {other}"),
        })?;
        if wearer.is_some() && learnt.loudspeaker.is_none() {
            console::warn(format!(
                "{name}: its sound does not come from one place in the room, so --wearer was not used"
            ));
        }

        let facts = facts(&learnt);
        let comment: Vec<_> = facts.iter().map(|(label, text)| format!("{label}: {text}.")).collect();
        let device = match &setup.settings.channels[..] {
            [] => model.clone(),
            picked => model.clone().with_channels(picked.into()),
        };
        measured::save(
            output,
            &learnt.responses,
            &device,
            &comment.join(" ").replace('°', " degrees"),
            existing,
        )?;
        console::say(output.display());
        facts.iter().for_each(|(label, text)| fact(label, text));
        let mouth = if model.mouth_m().is_some() { "; --voice then needs --mouth" } else { "" };
        fact("Use", format!("as an array (--array){mouth}"));
        Ok(())
    }
}

/// As much as calibration needs.
fn read(reader: &mut Reader, path: &Path) -> Result<Vec<Vec<f32>>> {
    let count = reader.info().channels;
    let (mut block, mut channels) = (vec![vec![0.0; 4096]; count], vec![Vec::new(); count]);
    while let frames @ 1.. = reader.read(&mut block)? {
        if channels[0].len() * count >= calibration::MOST_SAMPLES {
            let read_s = channels[0].len() / reader.info().rate_hz as usize;
            console::warn(format!("{}: only its first {read_s} s are used", path.display()));
            break;
        }
        channels.iter_mut().zip(&block).for_each(|(channel, block)| channel.extend(&block[..frames]));
    }
    reader.warnings().iter().for_each(console::warn);
    Ok(channels)
}

fn facts(learnt: &Calibration) -> Vec<(&'static str, String)> {
    let source = match learnt.loudspeaker.as_ref().map(azimuth_elevation_deg) {
        Some((azimuth, elevation)) => {
            format!("one loudspeaker, at azimuth {azimuth:.0}° and elevation {elevation:.0}° in the room")
        }
        None => "one source at a time, placed by the model".into(),
    };
    let covered = format!(
        "{}: {:.0}% of the horizon, and elevation {}°; the rest keeps the model",
        console::count(learnt.directions.len(), "direction"),
        100.0 * learnt.horizon_share(),
        span(learnt.directions.iter().map(|direction| azimuth_elevation_deg(direction).1.round())),
    );
    let gain =
        |gain: &f64| format!("{:+.1}{}", power_db(gain * gain), if *gain < 0.0 { " inverted" } else { "" });
    let mut facts = vec![
        ("Heard", format!("{:.1} s of {source}", learnt.clear_s)),
        ("Covered", covered),
        ("Gains (dB)", learnt.gains.iter().map(gain).collect::<Vec<_>>().join(", ")),
    ];
    facts.extend(learnt.size.map(|size| ("Size", format!("{:.0}% of the model's", 100.0 * size))));
    for (band_hz, unexplained_db) in JUDGED_HZ.iter().zip(learnt.unexplained_db) {
        let band = format!("from {} to {} kHz", band_hz.start / 1e3, band_hz.end / 1e3);
        let gained = match unexplained_db {
            Some([before, after]) => {
                format!("{:.1} dB {band}: the error was {before:.1} dB, and is {after:.1} dB", before - after)
            }
            None => format!("nothing that could be tested {band}"),
        };
        facts.push(("Gained", gained));
    }
    facts
}
