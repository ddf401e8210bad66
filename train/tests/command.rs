//! The trainer as users run it, on talkers made from seeds.

use std::process::Command;

use earframe_io::array::Preset;
use earframe_io::audio::{self, Content};
use earframe_io::output::Existing;
use earframe_lab::scene::sounds;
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

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }
}

/// The four measures in each table's row of this name.
fn rows(tables: &str, name: &str) -> Vec<[f64; 4]> {
    let cells = tables.lines().filter_map(|line| line.strip_prefix(&format!("| {name} |")));
    cells
        .map(|cells| {
            std::array::from_fn(|index| cells.split('|').nth(index).unwrap().trim().parse().unwrap())
        })
        .collect()
}

#[test]
fn a_few_steps_lower_the_loss_on_scenes_that_were_held_out() {
    let sandbox = Sandbox::new();
    for network in ["bandnet", "ambinet", "ambinet --alone", "unet --width 2", "unet --width 2 --alone"] {
        let report = sandbox
            .run(&format!(
                "train tiny --force {TINY} --steps 12 --learning-rate 0.03 --architecture {network}"
            ))
            .unwrap();
        let figures = report.split("validation loss ").skip(1);
        let losses: Vec<f64> = figures.map(|rest| rest[..6].parse().unwrap()).collect();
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

/// The shipped model's gains over the equalised encoder: the four measures in rooms, and coherence in furnished ones.
fn shipped_gains(sandbox: &Sandbox, array: &str) -> [f64; 5] {
    let flags = "--speech voices --domains rooms,furnished --scenes 5 --seed 1000";
    let tables = sandbox.run(&format!("evaluate --array {array} {flags}")).unwrap();
    let (linear, neural) = (rows(&tables, "linear, equalised"), rows(&tables, "shipped"));
    [(0, 0), (0, 1), (0, 2), (0, 3), (1, 0)]
        .map(|(table, column)| neural[table][column] - linear[table][column])
}

#[test]
fn the_shipped_models_beat_the_equalised_encoder_on_fresh_scenes() {
    let sandbox = Sandbox::new();
    let trained =
        Preset::named("aria").unwrap().text.replace("= 0.09", "= 0.08").replace("-93, 0, -36", "-75, 0, 0");
    std::fs::write(sandbox.0.path().join("trained.toml"), trained).unwrap();
    for array in ["glasses5", "trained.toml"] {
        let gains @ [coherence, magnitude_db, si_sdr_db, spme_db, furnished] = shipped_gains(&sandbox, array);
        let holds = coherence > 0.03 && magnitude_db < -1.0 && si_sdr_db > 3.0 && spme_db < -1.0;
        assert!(holds && furnished > 0.01, "{array}: {gains:?}");
    }
}

/// The model gives the sound field at the centre that it was trained for, which is 4 cm from the preset's. Of the four
/// measures, only SI-SDR counts that as an error.
#[test]
fn arias_model_still_beats_it_on_the_refitted_preset() {
    let gains @ [coherence, magnitude_db, si_sdr_db, spme_db, _] = shipped_gains(&Sandbox::new(), "aria");
    assert!(coherence > 0.03 && magnitude_db < -1.0 && si_sdr_db > 1.0 && spme_db < -1.0, "{gains:?}");
}
