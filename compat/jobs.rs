//! Programs that do whole jobs through the library alone.

use std::f64::consts::TAU;
use std::net::UdpSocket;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use earframe::{
    Array, Cache, Design, Dialect, Focus, Hrtf, Microphone, Orientation, Output, PoseTrack, Profile, Refusal,
    Renderer, Reporter, Session, Settings, SettingsFile, Setup, Tracker, Writing,
};
use earframe_io::audio::{self, Content};
use earframe_io::output::Existing;
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, sounds};

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[derive(Default)]
struct Log {
    warnings: Mutex<Vec<String>>,
    is_cancelled: AtomicBool,
}

impl Reporter for Log {
    fn warn(&self, message: &str) {
        self.warnings.lock().unwrap().push(message.into());
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

/// Two talkers in a room, at 16 kHz.
fn talk(preset: &str, frames: usize) -> Vec<Vec<f32>> {
    let talker =
        |(place_m, seed): ([f64; 3], u64)| Source::still(sounds::talker(16e3, frames, seed), place_m.into());
    let sources = [([1.0, 0.4, 0.0], 1), ([-0.6, -0.8, 0.0], 2)].map(talker).into();
    let scene = Scene { room: Some(Room::new([7.0, 6.0, 3.0].into(), 0.25)), ..Scene::new(sources) };
    let array = earframe_io::array::load(preset).unwrap().value;
    Simulator::new(16e3, &[Receiver::Microphones(&array)]).record(&scene, frames).unwrap().remove(0)
}

#[test]
fn settings_are_saved_and_a_file_renders_as_its_samples_do() -> Outcome {
    let (folder, microphones, log) = (tempfile::tempdir()?, talk("glasses5", 16_000), Arc::<Log>::default());
    let [input, output, saved] = ["in.wav", "out.wav", "mine.toml"].map(|name| folder.path().join(name));
    audio::write(&input, 16_000, &microphones, Content::Discrete, Existing::Keep)?;
    let mut settings = SettingsFile::default();
    settings
        .set("array", "glasses5")?
        .set("profile", "everyday")?
        .set("loudness_lufs", "-20")?
        .set("alpha", "1")?;
    settings.settings_mut().focus = Focus::Head;
    settings.save(&saved, false)?;
    assert!(settings.save(&saved, false).is_err() && settings.set("gian", "3").is_err());

    let mut session = Session::open(&SettingsFile::load(&saved)?, log.clone())?;
    let turn =
        [(0.0, 0.0), (1.0, 60.0)].map(|(time_s, yaw)| (time_s, Orientation::from_degrees(yaw, 0.0, 0.0)));
    session.set_head(PoseTrack::new(turn.into()).unwrap());
    session.render_file(&input, &output, &Writing::default())?;
    assert!(audio::read(&output)?.channels == session.render(&microphones, 16_000)?);
    assert!(log.warnings.lock().unwrap()[0].starts_with("--alpha has no effect"));

    let design = session.design(16e3, None)?;
    assert!(design.setup().settings.focus == Focus::Head && design.setup().settings.wind.is_some());
    assert!((session.controls_at(&design.setup().settings, 0.5).head.degrees()[0] - 30.0).abs() < 1e-9);
    let refusal = session.render(&microphones[..3], 16_000).unwrap_err();
    assert!(matches!(refusal.refusal(), Some(Refusal::MissingChannels { found: 3, .. })));

    log.is_cancelled.store(true, Relaxed);
    assert!(session.render_file(&input, folder.path().join("never.wav"), &Writing::default()).is_err());
    assert_eq!(std::fs::read_dir(folder.path())?.count(), 3);
    Ok(())
}

#[test]
fn a_slow_design_is_kept_in_the_cache() -> Outcome {
    let (folder, mut settings) = (tempfile::tempdir()?, SettingsFile::default());
    let mut session = Session::open(settings.set("from", "ambix")?.set("fit", "imagls")?, Arc::new(()))?;
    session.set_cache(Cache::new(folder.path(), 1 << 24));
    let design = session.fixed_design(8000.0)?;
    assert_eq!(std::fs::read_dir(folder.path())?.count(), 1);
    let (again, controls) = (
        Design::supervised(design.setup(), &Cache::new(folder.path(), 1 << 24))?,
        Settings::default().controls(),
    );
    assert!(again.filters(&controls) == design.filters(&controls));
    Ok(())
}

#[test]
fn poses_that_are_set_after_a_rendering_get_a_design_for_a_moving_head() -> Outcome {
    // From microphones, iMagLS is designed for one yaw alone if the head is still.
    let (folder, mut settings) = (tempfile::tempdir()?, SettingsFile::default());
    let mut still = Session::open(settings.set("array", "glasses5")?.set("fit", "imagls")?, Arc::new(()))?;
    still.set_cache(Cache::new(folder.path(), 1 << 24));
    let microphones = Vec::from_iter((0..5).map(|seed| sounds::talker(8e3, 4000, seed)));
    let turned = PoseTrack::new(vec![(0.0, Orientation::from_degrees(60.0, 0.0, 0.0))]).unwrap();
    for set_poses in [Session::set_head, Session::set_wearer] {
        let (mut fresh, mut used) = (still.clone(), still.clone());
        used.render(&microphones, 8000)?;
        set_poses(&mut fresh, turned.clone());
        set_poses(&mut used, turned.clone());
        assert!(used.render(&microphones, 8000)? == fresh.render(&microphones, 8000)?);
    }
    Ok(())
}

#[test]
fn a_calibration_gives_an_array_and_a_file_that_play_alike() -> Outcome {
    let (folder, mut microphones) = (tempfile::tempdir()?, talk("easycom", 64_000));
    microphones[2].iter_mut().for_each(|sample| *sample *= -1.0);
    let mut session = Session::open(SettingsFile::default().set("array", "easycom")?, Arc::new(()))?;
    let learnt = session.calibrate(&microphones, 16_000)?;
    assert!(learnt.facts().iter().any(|(_, text)| text.contains("inverted")));
    learnt.save(folder.path().join("mine.sofa"), false)?;
    let preset = session.render(&microphones, 16_000)?;
    let mut ears =
        [learnt.array()?, Array::clone(&earframe::load_array(folder.path().join("mine.sofa"))?.value)].map(
            |array| {
                session.set_array(&array).unwrap();
                session.render(&microphones, 16_000).unwrap()
            },
        );
    let error_db = |found: &[Vec<f32>], expected| earframe_lab::signals::difference_db(found, expected);
    assert!(error_db(&std::mem::take(&mut ears[0]), &ears[1]) < -60.0 && error_db(&preset, &ears[1]) > -10.0);
    Ok(())
}

#[test]
fn a_head_and_two_arrays_are_built_in_memory() -> Outcome {
    // Two cardioids that look left and right, as a head, and as a measured array.
    let directions =
        Vec::from_iter((0..36).map(|step| TAU * f64::from(step) / 36.0).map(|at| [at.cos(), at.sin(), 0.0]));
    let pulse = |gain: f64| (0..64).map(move |tap| if tap == 16 { gain as f32 } else { 0.0 });
    let samples: Vec<_> =
        directions.iter().flat_map(|[_, y, _]| pulse(0.5 + 0.5 * y).chain(pulse(0.5 - 0.5 * y))).collect();
    let mut setup = Setup::new(
        Settings::default(),
        Hrtf::from_responses("mine", 16e3, &directions, &samples)?.into(),
        16e3,
    );
    let cardioids = [1.0, -1.0].map(|side| Microphone::directional([0.0; 3], [0.0, side, 0.0], 0.5));
    let arrays = [
        Array::from_responses("pair", 16e3, &directions, 2, &samples)?,
        Array::from_microphones("pair", &cardioids, None)?,
    ];
    let left_only = [sounds::talker(16e3, 4000, 1), vec![0.0; 4000]];
    for array in arrays {
        setup.array = Some(array.into());
        let ears = Renderer::offline(&Design::new(&setup)?).render(&left_only);
        let [left, right] = [0, 1].map(|ear| earframe_lab::signals::energy(&ears[ear]));
        assert!(left > 100.0 * right, "{left}, {right}");
    }
    assert!(Hrtf::from_responses("cut", 16e3, &directions, &samples[1..]).is_err());

    setup.settings.to = Output::Ambix;
    setup.apply_profile(Profile::Everyday);
    assert_eq!((setup.settings.voice_db, setup.settings.wind), (None, Some(1.0)));
    Ok(())
}

#[test]
fn a_tracker_is_followed_and_recentred() -> Outcome {
    let tracker = Tracker::listen(Dialect::OpenTrack, Some(0), false)?;
    assert!(tracker.head().is_none() && Tracker::listen(Dialect::MidiAngles, None, false).is_err());
    // OpenTrack's yaw is to the right.
    let packet = [0.0, 0.0, 0.0, -40.0, 0.0, 0.0].map(f64::to_le_bytes);
    UdpSocket::bind("127.0.0.1:0")?.send_to(packet.as_flattened(), ("127.0.0.1", tracker.port()))?;
    let start = Instant::now();
    while tracker.head().is_none() && start.elapsed() < Duration::from_secs(30) {
        std::thread::yield_now();
    }
    assert!((tracker.head().unwrap().degrees()[0] - 40.0).abs() < 0.01);
    tracker.recentre();
    assert!(tracker.head().unwrap().angle_to_deg(Orientation::default()) < 0.01);
    Ok(())
}
