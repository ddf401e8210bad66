//! Everything that a report measures. Its JSON form is this, field for field.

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
        let (setup, cache, progress) = (design.setup(), Cache::user(), Progress::new("Measuring"));
        let (settings, controls) = (&setup.settings, setup.settings.controls());
        let evaluator = |setup: &Setup| {
            Ok::<_, anyhow::Error>(Evaluator::new(&Design::supervised(setup, &cache)?, &cache)?)
        };
        let chosen = Evaluator::new(design, &cache)?.analyse(&controls);
        let mut ambisonics = chosen.ambisonics.clone();

        let yaws_deg: Vec<f64> = (-6..=6).map(|step| 30.0 * f64::from(step)).collect();
        let (setups, mut alternatives) = (alternative_setups(design), Vec::new());
        for (index, (name, is_chosen, setup)) in setups.iter().enumerate() {
            progress.set(index as f64 / (setups.len() + 1) as f64);
            let evaluator = evaluator(setup)?;
            if ambisonics.is_none() && setup.settings.method == Some(Method::Asm) {
                ambisonics = evaluator.ambisonics(&controls);
            }
            let at_yaw = |&yaw_deg: &f64| {
                let mut turned = controls;
                turned.head = Orientation::from_degrees(yaw_deg, settings.pitch_deg, settings.roll_deg);
                let errors = evaluator.binaural(&turned);
                (errors.high_magnitude_db, errors.horizon.mean_ild_error_db())
            };
            let (magnitude_by_yaw_db, ild_error_by_yaw_db) = yaws_deg.iter().map(at_yaw).unzip();
            let (name, binaural) = (name.clone(), evaluator.binaural(&controls));
            alternatives.push(Alternative {
                name,
                is_chosen: *is_chosen,
                binaural,
                magnitude_by_yaw_db,
                ild_error_by_yaw_db,
            });
        }

        let blends = if settings.from == Input::Mics { Blend::ALL } else { &[] };
        let mut warnings = design.warnings().to_vec();
        if settings.enhance != Enhance::Off {
            warnings.push(format!(
                "the {} stage depends on the signal, so only the filters beneath it are scored",
                settings.enhance
            ));
        }
        Ok(Self {
            version: 1,
            summary: Vec::new(),
            warnings,
            settings: settings.clone(),
            rate_hz: setup.rate_hz,
            latency_frames: design.latency_frames(),
            hrtf: setup.hrtf.name().into(),
            array: layout(setup),
            chosen,
            ambisonics,
            yaws_deg,
            alternatives,
            alpha_trade_off: blends
                .iter()
                .map(|&blend| TradeOff::of(setup, blend, &ALPHAS))
                .collect::<Result<_>>()?,
        })
    }
}

impl TradeOff {
    pub fn of(setup: &Setup, blend: Blend, alphas: &[f64]) -> Result<Self> {
        let mut setup = to_binaural(setup);
        let settings = &mut setup.settings;
        (settings.method, settings.blend, settings.fit, settings.solver) =
            (Some(Method::Joint), blend, Fit::Ls, Solver::Direct);
        let evaluator = Evaluator::new(&Design::new(&setup)?, &())?;
        let at = |&alpha: &f64| {
            let mut controls = Settings::default().controls();
            controls.alpha = alpha;
            let Accuracy { ambisonics, binaural, .. } = evaluator.analyse(&controls);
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
