//! The trainer as users run it, on talkers made from seeds.

use std::process::Command;

use earframe_dsp::acoustics::{Array, Bins, Responses};
use earframe_dsp::calibration::calibrate;
use earframe_dsp::math::{Random, direction, grid};
use earframe_io::audio::{self, Content};
use earframe_io::output::Existing;
use earframe_io::{array, measured};
use earframe_lab::hardware::{among_scatterers, on_a_measured_head};
use earframe_lab::scene::{Receiver, Scene, Simulator, Source, sounds};
use tempfile::TempDir;

const TINY: &str = "--array glasses5 --speech voices --width 16 --batch 1 --pool 2";

struct Sandbox(TempDir);

impl Sandbox {
    /// With a folder of two voices, one of which needs resampling.
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(folder.path().join("voices/more")).unwrap();
        for (name, rate_hz) in [("voices/one.wav", 48_000), ("voices/more/two.wav", 44_100)] {
            let voice = sounds::talker(rate_hz.into(), 500_000, rate_hz.into());
            audio::write(folder.path().join(name), rate_hz, &[voice], Content::Discrete, Existing::Keep)
                .unwrap();
        }
        Self(folder)
    }

    /// Its output, or its complaint.
    fn run(&self, words: &str) -> Result<String, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_earframe-train"));
        let output = command.current_dir(&self.0).args(words.split(' ')).output().unwrap();
        let [said, complained] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        if output.status.success() { Ok(said) } else { Err(complained) }
    }

    /// Trains the model `tiny` for a few steps. Gives its loss on held-out scenes before and after.
    fn losses(&self, flags: &str) -> Vec<f64> {
        let report = self
            .run(&format!(
                "train tiny --force {TINY} --pool 8 --batch 2 --steps 12 --learning-rate 0.01 {flags}"
            ))
            .unwrap();
        report.split("validation loss ").skip(1).map(|rest| rest[..6].parse().unwrap()).collect()
    }

    /// Writes SOFA as `earframe calibrate` does.
    fn save(&self, name: &str, responses: &Responses, device: &Array) {
        measured::save(&self.0.path().join(name), responses, device, "A test.", Existing::Keep).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }
}

/// The figures in each table's row of this name.
fn rows(tables: &str, name: &str) -> Vec<Vec<f64>> {
    let cells = tables.lines().filter_map(|line| line.strip_prefix(&format!("| {name} |")));
    cells
        .map(|cells| {
            cells.split_terminator('|').map(|cell| cell.trim().replace('−', "-").parse().unwrap()).collect()
        })
        .collect()
}

#[test]
fn a_few_steps_lower_the_loss_on_scenes_that_were_held_out() {
    let sandbox = Sandbox::new();
    for network in ["bandnet", "ambinet", "ambinet --alone", "unet --width 2", "unet --width 2 --alone"] {
        let losses = sandbox.losses(&format!("--architecture {network}"));
        assert!(losses[1] < losses[0] - 0.005, "{network}: {losses:?}");
    }
}

#[test]
fn a_resumed_run_on_other_threads_gives_the_same_model_byte_for_byte() {
    let (sandbox, recipe) = (Sandbox::new(), format!("{TINY} --batch 4 --steps 12"));
    sandbox.run(&format!("train whole {recipe} --threads 1")).unwrap();
    sandbox.run(&format!("train parts {recipe} --steps 100 --pause-at 6")).unwrap();
    assert!(
        sandbox
            .run(&format!("train parts {recipe} --resume --pause-at 11 --threads 2"))
            .unwrap()
            .contains("--resume")
    );

    assert!(sandbox.run(&format!("train parts {recipe}")).unwrap_err().contains("go on with --resume"));
    assert!(
        sandbox
            .run(&format!("train parts {recipe} --resume --seed 2"))
            .unwrap_err()
            .contains("another recipe")
    );
    assert!(
        sandbox
            .run(&format!("train parts {recipe} --resume --steps 50"))
            .unwrap_err()
            .contains("give --steps 12")
    );
    sandbox.run(&format!("train parts {recipe} --resume")).unwrap();
    assert!(sandbox.read("whole") == sandbox.read("parts"));
    assert!(!sandbox.0.path().join("parts.checkpoint").exists());

    let refusal = sandbox.run("evaluate whole --array aria --speech voices").unwrap_err();
    assert!(
        refusal.contains("the model whole was trained for the array glasses5, not for aria"),
        "{refusal}"
    );
}

#[test]
fn mistakes_are_refused_before_any_training() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.0.path().join("empty")).unwrap();
    for (flags, expected) in [
        ("model --speech empty", "empty: it holds no WAV"),
        ("model --speech nowhere", "nowhere: cannot read this folder"),
        ("model --width 20", "in steps of 16"),
        ("model --resume", "no checkpoint"),
        ("model --steps 0", "from 1 up"),
        ("voices/one.wav", "exists"),
    ] {
        let refusal = sandbox.run(&format!("train {TINY} {flags}")).unwrap_err();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn a_calibrated_array_trains_with_the_same_command() {
    let (sandbox, preset) = (Sandbox::new(), array::load("easycom").unwrap().value);
    let (device, mut talk) =
        (among_scatterers(&preset, 0.7, &mut Random::new(1)), vec![Vec::<f32>::new(); 4]);
    let simulator = Simulator::new(48_000.0, &[Receiver::Microphones(&device)]);
    for (seed, azimuth_deg) in (1..).zip([20.0, 110.0, -70.0]) {
        let talker = Source::still(sounds::talker(48_000.0, 96_000, seed), direction(azimuth_deg, 0.0));
        let scene = Scene { snr_db: Some(40.0), ..Scene::new(vec![talker]) };
        talk.iter_mut()
            .zip(&simulator.record(&scene, 96_000).unwrap()[0])
            .for_each(|(all, part)| all.extend(part));
    }
    let mut setup = earframe_io::setup(Default::default(), earframe_io::hrtf::builtin(), 48_000.0);
    setup.array = Some(preset.clone());
    sandbox.save("mine.sofa", &calibrate(&setup, &talk, None, &[]).unwrap().responses, &preset);

    let losses = sandbox.losses("--array mine.sofa");
    assert!(losses[1] < losses[0] - 0.005, "{losses:?}");
    let evaluate = |flags: &str| sandbox.run(&format!("evaluate tiny --speech voices --scenes 1 {flags}"));
    let tables = evaluate("--array mine.sofa --domains treated").unwrap();
    assert!(rows(&tables, "tiny")[0].iter().all(|measure| measure.is_finite()), "{tables}");
    for (flags, expected) in [
        ("--array easycom", "trained for the array mine"),
        ("--array mine.sofa --domains speaking", "it has no mouth"),
        ("--array mine.sofa --through aria", "aria: it has 7 microphones, and mine"),
    ] {
        let refusal = evaluate(flags).unwrap_err();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

/// In each table, by how much the shipped model's row with this title exceeds the equalised encoder's.
fn gains(tables: &str, title: &str) -> Vec<Vec<f64>> {
    let [linear, neural] =
        ["linear, equalised", "shipped"].map(|name| rows(tables, &format!("{title}{name}")));
    assert!(!neural.is_empty(), "{tables}");
    neural
        .iter()
        .zip(linear)
        .map(|(neural, linear)| neural.iter().zip(linear).map(|(a, b)| a - b).collect())
        .collect()
}

const FRESH: &str = "--speech voices --scenes 5 --seed 1000";

#[test]
fn the_shipped_models_beat_the_equalised_encoder_on_fresh_scenes() {
    let sandbox = Sandbox::new();
    for array in ["glasses5", "aria", "aria-small", "easycom"] {
        let tables =
            sandbox.run(&format!("evaluate --array {array} {FRESH} --domains rooms,furnished")).unwrap();
        let gains = gains(&tables, "");
        println!("{array}: {gains:.3?}");
        let (&[coherence, magnitude_db, si_sdr_db, spme_db], furnished) =
            (gains[0].first_chunk().unwrap(), gains[1][0]);
        let holds = coherence > 0.03 && magnitude_db < -1.0 && si_sdr_db > 3.0 && spme_db < -1.0;
        assert!(holds && furnished > 0.01, "{array}: {gains:?}");
    }
}

#[test]
fn with_flawless_microphones_no_measure_and_no_octave_is_worse() {
    let sandbox = Sandbox::new();
    for array in ["glasses5", "aria", "easycom"] {
        let tables =
            sandbox.run(&format!("evaluate --array {array} {FRESH} --domains flawless --octaves")).unwrap();
        assert!(is_better(&gains(&tables, "")[0]), "{tables}");
        for title in ["Magnitude error: ", "Level error: "] {
            assert!(gains(&tables, title)[0].iter().all(|&excess_db| excess_db <= 0.0), "{tables}");
        }
    }
}

#[test]
fn easycoms_model_beats_it_through_a_measured_ring_that_is_no_sphere() {
    let (sandbox, preset) = (Sandbox::new(), array::load("easycom").unwrap().value);
    let (bins, ring) = (Bins::for_rate(48_000.0), grid::ring(60, 0.0));
    let spectra = on_a_measured_head(&preset, &earframe_io::hrtf::builtin()).spectra(&bins, &ring);
    sandbox.save("ring.sofa", &Responses::from_spectra(&spectra, &bins, &ring), &preset);
    let tables = sandbox
        .run(&format!("evaluate --array easycom --through ring.sofa {FRESH} --domains rooms"))
        .unwrap();
    assert!(is_better(&gains(&tables, "")[0]), "{tables}");
}

#[test]
fn the_manuals_table_is_what_evaluate_prints() {
    let (sandbox, model) =
        (Sandbox::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/../assets/models/glasses5.safetensors"));
    std::fs::copy(model, sandbox.0.path().join("mine.safetensors")).unwrap();
    std::fs::write(sandbox.0.path().join("page.md"), "Before\n<!-- networks -->\nstale\n<!-- end -->\n")
        .unwrap();
    let scenes = "--speech voices --scenes 1";
    sandbox.run(&format!("tables page.md {scenes} networks mine.safetensors")).unwrap();
    let printed = sandbox.run(&format!("evaluate --array glasses5 --domains rooms {scenes}")).unwrap();
    let page = String::from_utf8(sandbox.read("page.md")).unwrap();
    assert!(
        page.starts_with("Before") && !page.contains("stale") && rows(&page, "mine").len() == 1,
        "{page}"
    );
    assert_eq!(rows(&page, "mine"), rows(&printed, "shipped"));
    let refusal = sandbox.run(&format!("tables page.md {scenes} shipped")).unwrap_err();
    assert!(refusal.contains("page.md: the page has no place for"), "{refusal}");
}

/// Whether these gains in the four measures are all improvements.
fn is_better(gains: &[f64]) -> bool {
    matches!(*gains, [coherence, magnitude, si_sdr, spme] if coherence > 0.0 && magnitude < 0.0 && si_sdr > 0.0 && spme < 0.0)
}
