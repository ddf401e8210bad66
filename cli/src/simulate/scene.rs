//! A scene as flags describe it, and its recording.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use earframe_dsp::acoustics::Array;
use earframe_dsp::math::Vec3;
use earframe_dsp::settings::Setting;
use earframe_io::job::Session;
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Wind};

use super::source::{Placement, Sound};
use crate::flags::{self, Given};

/// All outputs are held in memory. This is 4 GB of them.
const MOST_SAMPLES: f64 = 1e9;
/// The length of a scene that has only built-in sounds.
const DEFAULT_DURATION_S: f64 = 4.0;

const ROOM: &str = "Room";
const FLAWS: &str = "Microphones' flaws";
const TRUTH: &str = "True signals";
/// The settings that shape the true signals.
const LISTENER: [Setting; 5] =
    [Setting::Hrtf, Setting::Yaw, Setting::Pitch, Setting::Roll, Setting::HeadRadius];

#[derive(Args)]
#[command(about = None, long_about = None)]
#[command(allow_negative_numbers = true, arg(flags::flag(Setting::Array).required(true).help_heading(None)))]
#[command(args(LISTENER.map(|setting| flags::flag(setting).help_heading(TRUTH))))]
pub struct SceneArgs {
    /// An audio file, or talker, noise or impulse; then its azimuth, elevation [0] and distance in metres
    /// [1]. FROM..TO in any of the three moves it, and SOUND@mouth is the wearer's voice. Repeat for more sounds
    #[arg(long, required = true, value_name = "SOUND@AZ[,EL[,M]]", value_parser = Placement::parse)]
    pub source: Vec<Placement>,
    /// Give the microphones spherical waves from every source, and not only from those within 0.2 m
    #[arg(long)]
    near_field: bool,
    /// The length [default: the longest file's and the room's tail; 4 with no file]
    #[arg(long, value_name = "SECONDS", value_parser = within(0.01, 86_400.0))]
    duration: Option<f64>,
    /// The sample rate; files are resampled to it [default: the first file's, or 48000]
    #[arg(long, value_name = "HZ", value_parser = clap::value_parser!(u32).range(8000..=192_000))]
    rate: Option<u32>,
    /// Names the built-in sounds, the room's tail, the wind and the flaws
    #[arg(long, default_value_t = 0)]
    seed: u64,

    /// A shoebox's length, width and height in metres [default: a free field]
    #[arg(long, value_name = "X,Y,Z", value_parser = triple, help_heading = ROOM)]
    room: Option<Vec3>,
    /// Its reverberation time, by Eyring's formula
    #[arg(long, value_name = "SECONDS", default_value_t = 0.4, value_parser = within(0.01, 10.0))]
    #[arg(requires = "room", help_heading = ROOM)]
    rt60: f64,
    /// The array's place, from the corner behind, right of and below it [default: near the middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = triple, requires = "room", help_heading = ROOM)]
    position: Option<Vec3>,
    /// The share of the treble that each bounce loses besides
    #[arg(long, value_name = "0..1", default_value_t = 0.1, value_parser = within(0.0, 1.0))]
    #[arg(requires = "room", help_heading = ROOM)]
    damping: f64,
    /// The chance that a bounce scatters; 0 is bare mirror walls, which ring for longer than --rt60
    #[arg(long, value_name = "0..1", default_value_t = 0.3, value_parser = within(0.0, 1.0))]
    #[arg(requires = "room", help_heading = ROOM)]
    scattering: f64,

    /// Add white noise to each microphone, this far below their mean level
    #[arg(long, value_name = "DB", value_parser = within(-20.0, 200.0), help_heading = FLAWS)]
    snr: Option<f64>,
    /// The standard deviation of the microphones' gains
    #[arg(long, value_name = "DB", default_value_t = 0.0, value_parser = within(0.0, 12.0), help_heading = FLAWS)]
    gain_error: f64,
    /// Add gusts of wind, this far above the microphones' mean level
    #[arg(long, value_name = "DB", value_parser = within(-60.0, 60.0), help_heading = FLAWS)]
    wind: Option<f64>,
    /// The wind's amplitude at each microphone, from 0 for sheltered to 1 [default: all 1]
    #[arg(long, value_name = "N,N,…", value_delimiter = ',', value_parser = within(0.0, 1.0))]
    #[arg(requires = "wind", help_heading = FLAWS)]
    exposure: Vec<f64>,

    /// The order of ambix.wav and bilateral.wav
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=10), help_heading = TRUTH)]
    pub order: u8,
    #[command(flatten)]
    pub settings: Given,
}

/// What a scene sounds like.
pub struct Recorded {
    /// The sample rate.
    pub rate_hz: u32,
    /// The microphones, and the true ears, AmbiX and bilateral Ambisonics. Each is \[channel]\[frame].
    pub signals: Vec<Vec<Vec<f32>>>,
}

fn within(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| format!("give a number from {least} to {most}"))
    }
}

fn triple(text: &str) -> Result<Vec3, &'static str> {
    match text.split([',', 'x']).map(|number| number.trim().parse()).collect::<Vec<_>>()[..] {
        [Ok(x), Ok(y), Ok(z)] => Ok(Vec3::new(x, y, z)),
        _ => Err("give three lengths in metres, such as 6,5,3"),
    }
}

impl SceneArgs {
    /// The audio files that it plays.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.source.iter().filter_map(Placement::file).map(PathBuf::from)
    }

    /// With one of `sounds` for each source.
    pub fn record(&self, session: &Session, sounds: Vec<Sound>) -> Result<Recorded> {
        let array = session.array.as_deref().context("--array is required")?;
        let files = || sounds.iter().filter_map(Sound::recording);
        let rate_hz =
            self.rate.or(files().next().map(|file| file.rate_hz.clamp(8000, 192_000))).unwrap_or(48_000);
        let longest_s = sounds.iter().filter_map(|sound| sound.duration_s(rate_hz)).reduce(f64::max);
        let sounding_s = self.duration.or(longest_s).unwrap_or(DEFAULT_DURATION_S);
        let room = self.room()?;
        let duration_s = self.duration.unwrap_or(sounding_s + room.as_ref().map_or(0.0, Room::tail_s));

        let (settings, order) = (&session.request.file.settings, self.order.into());
        let receivers = [
            Receiver::Microphones(array),
            Receiver::Ears { hrtf: &session.hrtf, head: settings.controls().head },
            Receiver::Ambix { order },
            Receiver::Bilateral { order, head_radius_m: settings.head_radius_m },
        ];
        let channels: usize = receivers.iter().map(Receiver::channels).sum();
        let most_s = MOST_SAMPLES / channels as f64 / f64::from(rate_hz);
        ensure!(
            duration_s <= most_s,
            "{duration_s:.0} s of {channels} channels would not fit in memory; give --duration {most_s:.0} or less, or a lower --order"
        );
        let frames = |seconds: f64| (seconds * f64::from(rate_hz)).round() as usize;
        let sources = self.source.iter().zip(sounds).zip(0..).map(|((placement, sound), index)| {
            let signal = sound.signal(rate_hz, frames(sounding_s), self.seed.wrapping_add(index));
            placement.place(signal, rate_hz, array)
        });
        let scene = Scene {
            sources: sources.collect::<Result<_>>()?,
            room,
            near_field: self.near_field,
            wind: self.wind.map(|level_db| Wind { level_db, exposures: self.exposure.clone() }),
            snr_db: self.snr,
            gain_error_db: self.gain_error,
            seed: self.seed,
        };
        let mut signals = Simulator::new(rate_hz.into(), &receivers).record(&scene, frames(duration_s))?;
        signals[0] = on_device_channels(array, std::mem::take(&mut signals[0]));
        Ok(Recorded { rate_hz, signals })
    }

    fn room(&self) -> Result<Option<Room>> {
        let Some(size_m) = self.room else { return Ok(None) };
        let bare = Room::new(size_m, self.rt60);
        let array_m = self.position.unwrap_or(bare.array_m);
        let room = Room { array_m, damping: self.damping, scattering: self.scattering, ..bare };
        room.check()?;
        Ok(Some(room))
    }
}

/// Puts each microphone on the channel that the device gives it, which is where `render` looks.
pub fn on_device_channels(array: &Array, microphones: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
    let Some(&count) = array.channels().iter().max() else { return microphones };
    let mut channels = vec![vec![0.0; microphones[0].len()]; count];
    array
        .channels()
        .iter()
        .zip(microphones)
        .for_each(|(number, microphone)| channels[number - 1] = microphone);
    channels
}
