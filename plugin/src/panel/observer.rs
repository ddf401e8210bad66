//! What the panel works out about the design that is playing: its plots, its direction map, and its input's faults.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use earframe_dsp::design::Design;
use earframe_dsp::math::Vec3;
use earframe_dsp::measure::{Accuracy, DirectionMap, Evaluator};
use earframe_dsp::settings::Controls;

use super::context::Context;
use super::input_check::InputCheck;
use super::job::Job;
use super::plots::{self, Figure};
use crate::session::{Outcome, Watch};

/// A tracked head is never quite still, so the plots wait for a turn of this much.
const PLOTTED_TURN_DEG: f64 = 2.0;
/// The least time between two analyses.
const ANALYSIS_PERIOD: Duration = Duration::from_millis(150);
/// The map runs on the window's thread, so a frame gives it no more samples than this, over all channels.
const MAP_SAMPLES: usize = 16_384;

/// Where sound is coming from, in the array's frame.
pub struct Arrivals {
    /// From 0 to 1, at even steps of azimuth from the front.
    pub power: [f32; 72],
    /// The sources that the adaptive stage would follow, and how sure it is of each.
    pub sources: Vec<(Vec3, f32)>,
}

impl Default for Arrivals {
    fn default() -> Self {
        Self { power: [0.0; 72], sources: Vec::new() }
    }
}

#[derive(Default)]
pub struct Observer {
    /// The design that the other fields describe.
    outcome: Option<Arc<Outcome>>,
    /// Whether `building` has been started for it. A result from before then is for an older design.
    is_build_started: bool,
    cancel: Arc<AtomicBool>,
    building: Job<Option<(Evaluator, Option<DirectionMap>)>>,
    evaluator: Option<Arc<Evaluator>>,
    map: Option<DirectionMap>,
    analysing: Job<Accuracy>,
    analysed: Option<(Instant, Controls)>,
    /// Whether the controls have moved since then.
    is_behind: bool,

    pub figures: Option<[Figure; 4]>,
    pub arrivals: Arrivals,
    pub input: InputCheck,
}

impl Observer {
    /// `input` is what has come in since the last call, on every channel that the design plays.
    pub fn update(&mut self, cx: &Context, input: &[Vec<f32>]) {
        if self.outcome.as_ref().map(Arc::as_ptr) != cx.outcome.as_ref().map(Arc::as_ptr) {
            self.cancel.store(true, Relaxed);
            (self.outcome, self.is_build_started) = (cx.outcome.clone(), false);
            (self.evaluator, self.map, self.analysed, self.is_behind) = (None, None, None, false);
            self.input = InputCheck::default();
        }
        let Some(design) = cx.playing() else {
            (self.figures, self.arrivals) = (None, Arrivals::default());
            return;
        };
        self.build(design);
        self.analyse(cx);
        self.locate(design, input);
        self.input.update(design, input);
    }

    /// Whether work is in hand, or the plots have yet to catch up with a control.
    pub fn is_busy(&self) -> bool {
        !(self.building.is_idle() && self.analysing.is_idle()) || self.is_behind || self.input.is_busy()
    }

    fn build(&mut self, design: &Design) {
        if let Some(Ok(Some((evaluator, map)))) = self.building.poll().filter(|_| self.is_build_started) {
            (self.evaluator, self.map) = (Some(Arc::new(evaluator)), map);
        }
        if !self.is_build_started && self.building.is_idle() {
            (self.is_build_started, self.cancel) = (true, Arc::default());
            let (design, cancel) = (design.in_sn3d(), Arc::clone(&self.cancel));
            self.building.start(move || {
                let evaluator = Evaluator::new(&design, &Watch::new(|_| !cancel.load(Relaxed))).ok()?;
                (!cancel.load(Relaxed)).then(|| (evaluator, DirectionMap::new(&design)))
            });
        }
    }

    fn analyse(&mut self, cx: &Context) {
        if let Some(analysis) = self.analysing.poll() {
            self.figures = analysis.ok().map(|analysis| plots::figures(&analysis));
        }
        let readings = &cx.session.link.readings;
        let [wearer, motion] =
            [&readings.wearer, &readings.motion].map(|pose| pose.get().unwrap_or_default());
        let controls = cx.params.controls().with_motion(motion, wearer);
        self.is_behind = self.analysed.is_some_and(|(_, last)| {
            last.alpha != controls.alpha || last.head.angle_to_deg(controls.head) > PLOTTED_TURN_DEG
        });
        let is_due = self.analysed.is_none_or(|(time, _)| self.is_behind && time.elapsed() > ANALYSIS_PERIOD);
        if let Some(evaluator) = self.evaluator.clone().filter(|_| is_due && self.analysing.is_idle()) {
            self.analysed = Some((Instant::now(), controls));
            self.analysing.start(move || evaluator.analyse(&controls));
        }
    }

    fn locate(&mut self, design: &Design, input: &[Vec<f32>]) {
        let routing = &design.plan().routing;
        let first_frame = input[0].len().saturating_sub(MAP_SAMPLES / routing.len());
        let sound: Vec<_> = routing.iter().map(|&channel| &input[channel][first_frame..]).collect();
        let Some(map) = &mut self.map else { return self.arrivals = Arrivals::default() };
        map.process(&sound);
        self.arrivals = Arrivals {
            power: map.power(),
            sources: map.sources().map(|source| (source.direction, source.confidence)).collect(),
        };
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        self.cancel.store(true, Relaxed);
    }
}
