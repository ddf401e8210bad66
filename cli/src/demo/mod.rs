//! `earframe demo`: something to hear before there is a recording.

mod tune;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use earframe_dsp::math::{Orientation, Vec3, direction, gain_from_db};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::Setting;
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source};

use crate::console;
use crate::flags::{self, Given, Overwrite};
use crate::simulate::{Folder, on_device_channels};

const FILES: [&str; 3] = ["mics.wav", "binaural.wav", "truth.wav"];
const RATE_HZ: u32 = 48_000;
const PEAK_DB: f64 = -6.0;

/// Simulate a tune that circles a pair of glasses, and render it for headphones
#[derive(Args)]
#[command(arg(flags::flag(Setting::Array).default_value("glasses5").help_heading(None)))]
#[command(arg(flags::flag(Setting::Hrtf).help_heading(None)))]
pub struct DemoArgs {
    /// The folder to write to. It is made if need be
    #[arg(default_value = "earframe-demo")]
    folder: PathBuf,
    #[command(flatten)]
    settings: Given,
    #[command(flatten)]
    overwrite: Overwrite,
}

/// A harp and a shaker walk once round the listener, to the left first. A bass stays in front.
fn scene() -> Scene {
    let circle = |time_s: f64| 0.8 * direction(360.0 * (time_s / tune::LAST_CHORD_S).min(1.0), 0.0);
    let sources = vec![
        Source::moving(tune::melody(RATE_HZ.into()), circle),
        Source::still(tune::bass(RATE_HZ.into()), 2.0 * direction(0.0, -15.0)),
    ];
    let room = Room { damping: 0.3, scattering: 0.5, ..Room::new(Vec3::new(9.0, 7.0, 4.0), 0.35) };
    Scene { room: Some(room), ..Scene::new(sources) }
}

impl DemoArgs {
    pub fn run(self) -> Result<()> {
        let session = self.settings.load(None)?;
        let array = session.array.as_deref().expect("--array has a default");
        let folder = Folder::check(&self.folder, &FILES, self.overwrite.existing(), &session.files())?;
        let design = session.design(&session.setup(RATE_HZ.into(), None))?;

        let receivers = [
            Receiver::Microphones(array),
            Receiver::Ears { hrtf: &session.hrtf, head: Orientation::default() },
        ];
        let frames = (tune::DURATION_S * f64::from(RATE_HZ)) as usize;
        let mut signals = Simulator::new(RATE_HZ.into(), &receivers).record(&scene(), frames)?;
        signals[0] = on_device_channels(array, std::mem::take(&mut signals[0]));
        signals.insert(1, Renderer::offline(&design).render(&signals[0]));
        let peak = signals.iter().flatten().flatten().fold(0.0, |peak, sample| sample.abs().max(peak));
        let gain = gain_from_db(PEAK_DB) as f32 / peak;
        signals.iter_mut().flatten().flatten().for_each(|sample| *sample *= gain);
        folder.write(RATE_HZ, &signals)?;

        console::say("A tune circles you once, to the left first. Listen on headphones.\n");
        folder.describe(&[
            format!("what the {} microphones of {} recorded", array.microphone_count(), array.name()),
            "Earframe's rendering of that: play this one".into(),
            "what ears in their place would have heard".into(),
        ]);
        let [array, hrtf] = [(Setting::Array, &session.file.array), (Setting::Hrtf, &session.file.hrtf)].map(
            |(setting, path)| {
                path.as_ref().map_or_else(String::new, |path| format!(" --{} {}", setting.name(), word(path)))
            },
        );
        let (microphones, turned) = (word(&folder.paths[0]), word(&self.folder.join("turned.wav")));
        console::say(format!(
            "\nNow turn your head to the left:\n  earframe render {microphones} {turned}{array}{hrtf} --yaw 60"
        ));
        Ok(())
    }
}

/// A path as one word of a shell's command.
fn word(path: &std::path::Path) -> String {
    let text = path.display().to_string();
    if text.contains(' ') { format!("\"{text}\"") } else { text }
}
