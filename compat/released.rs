//! Programs written against version 0.1.0 of the library. They must compile and pass unchanged, for good.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use earframe::{
    Array, Blend, Controls, Design, Enhance, Error, FileError, Filters, Fit, Hrtf, Input, Loaded, Method,
    Model, Orientation, Output, Plan, PoseTrack, Renderer, Settings, Setup, Solver, Supervisor,
};

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[test]
fn the_example_program_runs() -> Outcome {
    let mut setup = Setup::new(Settings::default(), earframe::builtin_hrtf(), 48_000.0);
    setup.array = Some(earframe::load_array("glasses5")?.value);
    let mut renderer = Renderer::new(&Design::new(&setup)?);
    let mut controls = setup.settings.controls();

    let (microphones, mut ears) = ([[0.1_f32; 64]; 5], [[0.0_f32; 64]; 2]);
    for block in 0..750 {
        // This is the audio callback: nothing in it allocates or locks.
        controls.head = Orientation::from_degrees(0.1 * f64::from(block), 0.0, 0.0);
        renderer.set_controls(controls);
        renderer.process(&microphones, &mut ears);
    }
    assert!(renderer.latency_frames() == 192 && (ears[0][63] - 0.093).abs() < 0.002, "{}", ears[0][63]);
    Ok(())
}

#[test]
fn every_setting_keeps_its_type_and_its_default() {
    let s = Settings::default();
    assert_eq!(
        (s.from, s.to, s.method, s.order),
        (Input::Mics, Output::Binaural, None::<Method>, None::<usize>)
    );
    assert_eq!(
        (s.fit, s.solver, s.blend, s.enhance),
        (Fit::MagLs, Solver::Direct, Blend::Optimal, Enhance::Off)
    );
    let numbers: [f64; 6] = [s.alpha, s.cutoff_hz, s.snr_db, s.gain_cap_db, s.ild_weight, s.head_radius_m];
    assert_eq!(numbers, [0.03, 1500.0, 20.0, 20.0, 1.0, 0.0875]);
    assert_eq!([s.yaw_deg, s.pitch_deg, s.roll_deg, s.amount, s.gain_db], [0.0, 0.0, 0.0, 1.0, 0.0]);
    let lists: (&Vec<usize>, &Vec<f64>, &Vec<usize>) = (&s.channels, &s.trim_db, &s.mute);
    assert!(lists.0.is_empty() && lists.1.is_empty() && lists.2.is_empty() && !s.raw_hrtf_level);
    let Controls { head, alpha, amount, gain_db, .. } = s.controls();
    assert_eq!((head, alpha, amount, gain_db), (Orientation::default(), 0.03, 1.0, 0.0));
    assert_eq!(
        (Fit::ALL[2].name(), " IMAGLS".parse(), Method::Bsm.to_string()),
        ("imagls", Ok(Fit::IMagLs), "bsm".into())
    );
}

#[test]
fn errors_keep_their_variants_and_their_words() {
    let mut setup = Setup::new(Settings::default(), earframe::builtin_hrtf(), 48_000.0);
    setup.settings.alpha = 2.0;
    assert_eq!(setup.plan(), Err(Error::Settings("alpha is 2; give a value from 0 to 1".into())));
    assert!(matches!(Design::new(&setup), Err(Error::Settings(_))));
    assert!(matches!("best".parse::<Method>(), Err(Error::Settings(_))));
    let lonely = earframe::omni_array("one", &[[0.0; 3]], None).unwrap_err();
    assert_eq!(lonely, Error::Data("it has 1 microphone(s), and an array needs 2 to 64".into()));
    assert!(matches!(Model::from_bytes("empty", &[]), Err(Error::Data(_))));

    let missing: FileError = earframe::load_hrtf("nowhere.sofa").unwrap_err();
    assert_eq!((missing.file(), missing.line()), (Some(Path::new("nowhere.sofa")), None));
    assert_eq!(missing.to_string(), format!("nowhere.sofa: {}", missing.cause()));
    let others: (Result<Loaded<Model>, _>, Result<Loaded<PoseTrack>, _>) =
        (earframe::load_model("nowhere"), earframe::load_poses("nowhere"));
    assert_eq!(others.0.err(), others.1.err());
}

#[test]
fn a_slow_design_can_be_watched_and_cancelled() -> Outcome {
    struct Impatient(Cell<bool>);
    impl Supervisor for Impatient {
        fn proceed(&self, _: f64) -> bool {
            !self.0.replace(true)
        }
    }
    let mut setup = Setup::new(Settings::default(), earframe::builtin_hrtf(), 16_000.0);
    (setup.settings.from, setup.settings.fit, setup.input_channels) = (Input::Ambix, Fit::IMagLs, Some(4));
    assert_eq!(Design::supervised(&setup, &Impatient(Cell::new(false))).err(), Some(Error::Cancelled));
    let plan: Plan = setup.plan()?;
    assert_eq!((plan.method, plan.order, plan.input_order, plan.outputs), (None, Some(1), Some(1), 2));
    assert_eq!((&plan.routing[..], plan.why_unused("ild-weight")), (&[0, 1, 2, 3][..], None));
    assert!(plan.why_unused("gain-cap").is_some() && plan.why_unused("array").is_some());
    Ok(())
}

#[test]
fn a_shipped_model_is_found_for_an_array_built_in_memory_and_a_model_file_plays_alike() -> Outcome {
    let place = |(azimuth_deg, elevation_deg): (f64, f64)| {
        let ((y, x), (z, level)) = (azimuth_deg.to_radians().sin_cos(), elevation_deg.to_radians().sin_cos());
        [0.1 * level * x, 0.1 * level * y, 0.1 * z]
    };
    let positions_m = [(-70.0, 0.0), (-35.0, 18.0), (0.0, -18.0), (35.0, 18.0), (70.0, 0.0)].map(place);
    let (array, hrtf): (Arc<Array>, Arc<Hrtf>) =
        (earframe::omni_array("mine", &positions_m, Some(0.1))?, earframe::builtin_hrtf());
    assert_eq!((array.name(), array.microphone_count(), array.channels()), ("mine", 5, &[][..]));
    assert!(array.warnings().is_empty() && hrtf.warnings().is_empty() && hrtf.name().contains("KU100"));
    let mut setup = Setup::new(Settings::default(), hrtf, 48_000.0);
    (setup.array, setup.settings.enhance) = (Some(array.clone()), Enhance::Neural);
    let input = [0.1, -0.2, 0.3, 0.0, 0.1]
        .map(|gain| (0..2000).map(|n| gain * (0.1 * n as f32).sin()).collect::<Vec<_>>());
    let shipped = Renderer::offline(&Design::new(&setup)?).render(&input);

    let model = Model::from_bytes("copy", earframe_assets::MODELS[0].1)?;
    assert!(
        model.suits(&array)
            && (model.name(), model.array_name()) == ("copy", "glasses5")
            && !model.card().is_empty()
    );
    setup.model = Some(Arc::new(Model::from_bytes(String::from("copy"), &model.to_bytes())?));
    let mut renderer = Renderer::new(&Design::new(&setup)?);
    assert_eq!(renderer.design().setup().model.as_deref(), Some(&model));
    assert!(renderer.render(&input) == shipped && shipped[0].iter().any(|&sample| sample != 0.0));

    renderer.reset();
    let design: &Design = renderer.design();
    assert_eq!((renderer.block_frames(), renderer.bad_samples(), design.warnings()), (64, 0, &[][..]));
    assert_eq!(
        (design.latency_frames(), design.plan().latency_frames, design.tail_frames()),
        (896, 896, renderer.tail_frames())
    );
    let filters: Filters = design.filters(&setup.settings.controls());
    assert_eq!(
        (filters.outputs(), filters.inputs(), filters.taps(), filters.delay_frames()),
        (2, 5, 512, 128)
    );
    assert_eq!((filters.rate_hz(), filters.filter(1, 4).len()), (48_000.0, 512));
    Ok(())
}

#[test]
fn poses_compose_and_interpolate() {
    let turned = Orientation::from_degrees(90.0, 0.0, 0.0);
    let [w, x, y, z] = turned.quaternion();
    let track = PoseTrack::new(vec![
        (0.0, turned * turned.inverse()),
        (2.0, Orientation::from_quaternion(w, x, y, z).unwrap()),
    ]);
    let track = track.unwrap();
    assert!((track.at(1.0).degrees()[0] - 45.0).abs() < 1e-9);
    assert!(track.poses()[0].1.towards(turned, 0.5).angle_to_deg(track.at(1.0)) < 1e-6);
}

/// The compiler makes this check.
const _: fn() = || {
    fn shared<T: Send + Sync>() {}
    fn plain<T: Send + Sync + Clone + std::fmt::Debug>() {}
    fn error<T: std::error::Error + Send + Sync + Clone + PartialEq>() {}
    shared::<Renderer>();
    plain::<(Setup, Design, Plan, Settings, Controls, Model, Array, Hrtf, Filters, PoseTrack)>();
    error::<Error>();
    error::<FileError>();
};
