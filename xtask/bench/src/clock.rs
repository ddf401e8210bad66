//! Timing on a machine that may be busy with other things. They only ever add time, so the best run counts.

use std::time::Instant;

/// A burst is short enough that most are not interrupted.
const BURST_S: f64 = 0.0005;
const BURSTS: usize = 200;

/// The seconds that `work` takes once.
pub fn once_s(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The seconds that one call takes, in the best of many bursts. A burst is a multiple of four calls.
pub fn call_s(mut call: impl FnMut()) -> f64 {
    let mut burst_s = |calls: usize| once_s(|| (0..calls).for_each(|_| call()));
    let mut calls = 4;
    while burst_s(calls).min(burst_s(calls)) < BURST_S {
        calls *= 2;
    }
    (0..BURSTS).map(|_| burst_s(calls)).fold(f64::INFINITY, f64::min) / calls as f64
}

/// The least of several measurements.
pub fn best_of(runs: usize, mut measure: impl FnMut() -> anyhow::Result<f64>) -> anyhow::Result<f64> {
    (0..runs).try_fold(f64::INFINITY, |best, _| Ok(best.min(measure()?)))
}
