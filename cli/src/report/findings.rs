//! Everything that a report measures. Its JSON form is this, field for field.

use std::collections::HashMap;
use std::panic::resume_unwind;
use std::thread;

use anyhow::Result;
use earframe_dsp::Settings;
use earframe_dsp::acoustics::{ArrayKind, Baffle};
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::Orientation;
use earframe_dsp::measure::{Accuracy, AmbisonicsErrors, BinauralErrors, Evaluator, errors};
use earframe_dsp::settings::{Blend, Enhance, Fit, Input, Method, Output, Setting, Solver};
use earframe_io::Cache;
use serde::Serialize;

use crate::console::Progress;

const ALPHAS: [f64; 8] = [0.0, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 1.0];
const YAWS_DEG: [f64; 13] = [-180., -150., -120., -90., -60., -30., 0., 30., 60., 90., 120., 150., 180.];

#[derive(Serialize)]
pub struct Findings {
    /// Of the JSON's layout. Fields may be added without raising it.
    pub version: u32,
    /// The rest in words. It is empty until `summary::sentences` has read the rest.
    pub summary: Vec<String>,
    pub warnings: Vec<String>,
    pub settings: Settings,
    pub rate_hz: f64,
    pub latency_frames: usize,
    pub hrtf: String,
    pub array: Option<Layout>,
    /// The settings as they were given.
    pub chosen: Accuracy,
    /// Their own encoder, or else the array's most faithful one.
    pub ambisonics: Option<AmbisonicsErrors>,
    pub yaws_deg: Vec<f64>,
    /// The methods, or for encoded input the fits, each to binaural.
    pub alternatives: Vec<Alternative>,
    pub alpha_trade_off: Vec<TradeOff>,
}

#[derive(Serialize)]
pub struct Layout {
    pub name: String,
    /// If so, the positions are only where the arrival times put the microphones.
    pub is_measured: bool,
    pub sphere_radius_m: Option<f64>,
    pub positions_m: Vec<[f64; 3]>,
}

#[derive(Serialize)]
pub struct Alternative {
    pub name: String,
    pub is_chosen: bool,
    /// At the chosen orientation.
    pub binaural: BinauralErrors,
    /// For each of `yaws_deg`.
    pub magnitude_by_yaw_db: Vec<f64>,
    pub ild_error_by_yaw_db: Vec<f64>,
}

/// The joint encoder over alpha, by least squares as in its paper.
#[derive(Serialize)]
pub struct TradeOff {
    pub blend: Blend,
    pub alphas: Vec<f64>,
    /// From 90 to 1000 Hz.
    pub ambisonics_db: Vec<f64>,
    /// From 1 to 4 kHz, where alpha matters most.
    pub binaural_db: Vec<f64>,
}

impl Findings {
    pub fn of(design: &Design) -> Result<Self> {
        let (setup, cache) = (design.setup(), Cache::user());
        let (settings, controls) = (&setup.settings, setup.settings.controls());
        let blends = if settings.from == Input::Mics { Blend::ALL } else { &[] };
        let (comparison, chosen, alpha_trade_off) = thread::scope(|scope| {
            let comparing = scope.spawn(|| Comparison::of(design, &cache));
            let chosen = Evaluator::new(design, &cache).map(|evaluator| evaluator.analyse(&controls));
            let trade_offs: Result<_> =
                blends.iter().map(|&blend| TradeOff::of(setup, blend, &ALPHAS)).collect();
            anyhow::Ok((comparing.join().unwrap_or_else(|panic| resume_unwind(panic))?, chosen?, trade_offs?))
        })?;
        Ok(Self {
            version: 1,
            summary: Vec::new(),
            warnings: design.warnings().iter().cloned().chain(unscored(setup)).collect(),
            settings: settings.clone(),
            rate_hz: setup.rate_hz,
            latency_frames: design.latency_frames(),
            hrtf: setup.hrtf.name().into(),
            array: layout(setup),
            ambisonics: chosen.ambisonics.clone().or(comparison.asm),
            chosen,
            yaws_deg: YAWS_DEG.into(),
            alternatives: comparison.alternatives,
            alpha_trade_off,
        })
    }
}

/// What plays and is not in the figures.
fn unscored(Setup { settings, headphone_eq, .. }: &Setup) -> impl Iterator<Item = String> {
    let enhancement = (settings.enhance != Enhance::Off).then(|| {
        format!(
            "the {} stage depends on the signal, so only the filters beneath it are scored",
            settings.enhance
        )
    });
    let stages = Setting::STAGES.iter().filter(|stage| !stage.is_default(settings));
    let stages =
        stages.map(|stage| format!("the {} stage depends on the signal, so it is not scored", stage.name()));
    let equaliser = headphone_eq.as_ref().map(|_| "the headphone EQ is not scored".into());
    enhancement.into_iter().chain(stages).chain(equaliser)
}

/// The alternatives, and the Ambisonics of `asm` if that is one of them.
struct Comparison {
    alternatives: Vec<Alternative>,
    asm: Option<AmbisonicsErrors>,
}

impl Comparison {
    fn of(design: &Design, cache: &Cache) -> Result<Self> {
        let (settings, setups) = (&design.setup().settings, alternative_setups(design));
        let (controls, progress) = (settings.controls(), Progress::new("Measuring"));
        let (mut evaluators, mut asm) = (Vec::new(), None);
        for (index, (_, is_chosen, setup)) in setups.iter().enumerate() {
            progress.set(index as f64 / (setups.len() + 1) as f64);
            let is_designed = *is_chosen && (settings.from, settings.to) == (Input::Mics, Output::Binaural);
            let alternative = if is_designed { design.clone() } else { Design::supervised(setup, cache)? };
            let evaluator = Evaluator::new(&alternative, cache)?;
            if setup.settings.method == Some(Method::Asm) {
                asm = evaluator.ambisonics(&controls);
            }
            evaluators.push(evaluator);
        }

        // Each yaw is scored once, with one truth for all alternatives.
        let mut scored = HashMap::new();
        let mut errors_at = |yaw_deg: f64, index: usize| {
            let score_all = || {
                let head = Orientation::from_degrees(yaw_deg, settings.pitch_deg, settings.roll_deg);
                let truth = evaluators[0].truth(head);
                Vec::from_iter(
                    evaluators.iter().map(|evaluator| evaluator.binaural_against(&truth, &controls)),
                )
            };
            scored.entry(yaw_deg.rem_euclid(360.0).to_bits()).or_insert_with(score_all)[index].clone()
        };
        let alternative = |(index, (name, is_chosen, _))| {
            let turned = YAWS_DEG.map(|yaw_deg| errors_at(yaw_deg, index));
            Alternative {
                name,
                is_chosen,
                binaural: errors_at(settings.yaw_deg, index),
                magnitude_by_yaw_db: turned.iter().map(|errors| errors.high_magnitude_db).collect(),
                ild_error_by_yaw_db: turned.iter().map(|errors| errors.horizon.mean_ild_error_db()).collect(),
            }
        };
        Ok(Self { alternatives: setups.into_iter().enumerate().map(alternative).collect(), asm })
    }
}

impl TradeOff {
    pub fn of(setup: &Setup, blend: Blend, alphas: &[f64]) -> Result<Self> {
        let mut setup = to_binaural(setup);
        let settings = &mut setup.settings;
        (settings.method, settings.blend, settings.fit, settings.solver) =
            (Some(Method::Joint), blend, Fit::Ls, Solver::Direct);
        let evaluator = Evaluator::new(&Design::new(&setup)?, &())?;
        let truth = evaluator.truth(Orientation::default());
        let at = |&alpha: &f64| {
            let mut controls = Settings::default().controls();
            controls.alpha = alpha;
            let (ambisonics, binaural) =
                (evaluator.ambisonics(&controls), evaluator.binaural_against(&truth, &controls));
            let binaural_db = errors::band_mean(&binaural.complex_db, evaluator.bins(), 1000.0..=4000.0);
            (ambisonics.map_or(f64::NAN, |errors| errors.low_band_db), binaural_db)
        };
        let (ambisonics_db, binaural_db) = alphas.iter().map(at).unzip();
        Ok(Self { blend, alphas: alphas.to_vec(), ambisonics_db, binaural_db })
    }
}

fn to_binaural(setup: &Setup) -> Setup {
    let mut setup = setup.clone();
    (setup.settings.to, setup.settings.enhance) = (Output::Binaural, Enhance::Off);
    Setting::STAGES.iter().for_each(|stage| stage.reset(&mut setup.settings));
    setup
}

/// Each with its name, and whether it is the chosen one.
fn alternative_setups(design: &Design) -> Vec<(String, bool, Setup)> {
    let (chosen, mut base) = (&design.setup().settings, to_binaural(design.setup()));
    if chosen.from != Input::Mics {
        (base.settings.method, base.settings.order) = (None, design.plan().input_order);
    }
    let varied = |change: &dyn Fn(&mut Settings)| {
        let mut setup = base.clone();
        change(&mut setup.settings);
        setup
    };
    if chosen.from == Input::Mics {
        let with = |&method: &Method| {
            (method.to_string(), design.plan().method == Some(method), varied(&|s| s.method = Some(method)))
        };
        Method::ALL.iter().map(with).collect()
    } else {
        Fit::ALL.iter().map(|&fit| (fit.to_string(), fit == chosen.fit, varied(&|s| s.fit = fit))).collect()
    }
}

fn layout(setup: &Setup) -> Option<Layout> {
    let array = setup.array.as_ref().filter(|_| setup.settings.from == Input::Mics)?;
    Some(Layout {
        name: array.name().into(),
        is_measured: matches!(array.kind(), ArrayKind::Measured(_)),
        sphere_radius_m: match array.kind() {
            &ArrayKind::Model { baffle: Baffle::RigidSphere { radius_m }, .. } => Some(radius_m),
            _ => None,
        },
        positions_m: array.positions_m().into_iter().map(Into::into).collect(),
    })
}
