//! A turning head is followed soon, and without clicks, buzz or dips.

use earframe_dsp::acoustics::Bins;
use earframe_dsp::design::Design;
use earframe_dsp::math::{Random, direction, fft, grid, power_db, smooth_step};
use earframe_dsp::render::Renderer;

use crate::support::*;

/// The share of a steady signal's energy that lies more than `width_hz` from `frequency_hz`.
fn sidebands_db(signal: &[f32], frequency_hz: f64, width_hz: f64) -> f64 {
    // The start holds the filters' own transient, and the first steps of the motion.
    let signal = &signal[4800..];
    let frames = signal.len();
    let taper = |frame: usize| smooth_step(frame.min(frames - frame) as f64 / 9600.0);
    let mut tapered: Vec<f32> =
        signal.iter().enumerate().map(|(frame, &sample)| sample * taper(frame) as f32).collect();
    let fft = fft::Planner::default().forward(frames);
    let mut spectrum = fft.make_output_vec();
    fft.process(&mut tapered, &mut spectrum).unwrap();
    let is_far = |bin: usize| (Bins::new(RATE_HZ, frames).hz(bin) - frequency_hz).abs() > width_hz;
    let far: f64 = spectrum
        .iter()
        .enumerate()
        .filter(|pair| is_far(pair.0))
        .map(|pair| f64::from(pair.1.norm_sqr()))
        .sum();
    power_db(far / spectrum.iter().map(|value| f64::from(value.norm_sqr())).sum::<f64>())
}

/// A tone, with the head turning from −170° on and the yaw wrapped as a host's parameter would be.
fn turning(design: &Design, frequency_hz: f64, speed_deg_s: f64, call_frames: usize) -> Vec<Vec<f32>> {
    let frames = (360.0 / speed_deg_s * RATE_HZ) as usize;
    let mut inputs = tone(design, frequency_hz, direction(30.0, 10.0), frames);
    // Bilateral input: any steady tone will do for the second ear.
    inputs = inputs.iter().cycle().take(design.plan().routing.len()).cloned().collect();
    let yaw_deg = |frame: usize| (10.0 + speed_deg_s * frame as f64 / RATE_HZ) % 360.0 - 180.0;
    play(
        &mut Renderer::new(design),
        &inputs,
        |_| call_frames,
        |frame| turned(design, [yaw_deg(frame), 0.0, 0.0]),
    )
}

#[test]
fn a_tone_stays_clean_while_the_head_turns_at_120_degrees_a_second() {
    let others =
        ["aria", "uma8", "em32"].map(|name| design_with("", |setup| setup.array = Some(preset(name))));
    let methods = [
        "",
        "method = 'asm'",
        "method = 'joint'",
        "from = 'ambix'; order = 3",
        "from = 'bilateral'; order = 2",
    ];
    for design in methods.into_iter().map(design).chain(others) {
        for (frequency_hz, limit_db) in [(500.0, -60.0), (5000.0, -40.0)] {
            for ear in turning(&design, frequency_hz, 120.0, 64) {
                let sidebands_db = sidebands_db(&ear, frequency_hz, 100.0);
                assert!(
                    sidebands_db < limit_db,
                    "{:?} at {frequency_hz} Hz: {sidebands_db} dB",
                    design.setup().settings
                );
            }
        }
    }
}

#[test]
fn a_hosts_block_rate_leaves_no_sidebands() {
    for (settings, call_frames) in
        ["", "to = 'ambix'"].into_iter().flat_map(|s| [(s, 64), (s, 960), (s, 1024)])
    {
        let sidebands_db =
            sidebands_db(&turning(&design(settings), 500.0, 180.0, call_frames)[1], 500.0, 40.0);
        assert!(sidebands_db < -75.0, "{settings}, calls of {call_frames}: {sidebands_db} dB");
    }
}

/// The deepest dip in any third of an octave, midway between filters that are `step_deg` apart.
fn deepest_dip_db(array: &str, step_deg: f64) -> f64 {
    let (design, bins) =
        (design_with("", |setup| setup.array = Some(preset(array))), Bins::for_rate(RATE_HZ));
    let heard = preset(array).spectra(&bins, &grid::fibonacci(40));
    let ears = |step: usize| {
        design.filters(&turned(&design, [step_deg * step as f64, 0.0, 0.0])).response(&bins).after(&heard)
    };
    let (all, mut deepest_db): (Vec<_>, f64) = ((0..=(180.0 / step_deg) as usize).map(ears).collect(), 0.0);
    for (before, after) in all.iter().zip(&all[1..]) {
        for (first, ear) in
            [16, 21, 27, 34, 43, 54, 68, 86, 108, 136].into_iter().flat_map(|bin| [(bin, 0), (bin, 1)])
        {
            let pairs =
                (first..first * 5 / 4).flat_map(|bin| before.row(bin, ear).iter().zip(after.row(bin, ear)));
            let (mixed, apart) = pairs.fold((0.0, 0.0), |sums, (a, b)| {
                (sums.0 + (a + b).norm_sqr(), sums.1 + 2.0 * (a.norm_sqr() + b.norm_sqr()))
            });
            deepest_db = deepest_db.max(-power_db(f64::from(mixed / apart)));
        }
    }
    deepest_db
}

#[test]
fn the_mean_of_neighbouring_filters_has_no_deep_comb_dip_in_any_third_of_an_octave() {
    // The steps are those between updates at 40° a second, and at 120° or more. The dips come where MagLS changes its optimum.
    for (array, step_deg, limit_db) in [("glasses5", 0.64, 1.5), ("glasses5", 1.92, 2.5), ("em32", 2.56, 2.5)]
    {
        let dip_db = deepest_dip_db(array, step_deg);
        assert!(dip_db < limit_db, "{array}, {step_deg}°: {dip_db} dB");
    }
}

#[test]
fn a_new_pose_is_half_heard_within_ten_milliseconds_and_with_no_burst() {
    let methods = [
        "",
        "low_latency = true",
        "method = 'joint'",
        "from = 'ambix'",
        "to = 'ambix'",
        "from = 'bilateral'",
    ];
    let large = ("em32", design_with("", |setup| setup.array = Some(preset("em32"))));
    for (settings, design) in methods.into_iter().map(|settings| (settings, design(settings))).chain([large])
    {
        let inputs: Vec<_> = tone(&design, 500.0, direction(30.0, 10.0), 30_000)
            .into_iter()
            .cycle()
            .take(design.plan().routing.len())
            .collect();
        let run = |arrival: usize| {
            let controls_at =
                |frame: usize| turned(&design, [if frame < arrival { 0.0 } else { 90.0 }, 0.0, 0.0]);
            let call_frames = |start: usize| if start < arrival { arrival } else { 30_000 };
            play(&mut Renderer::new(&design), &inputs, call_frames, controls_at).swap_remove(1)
        };
        let (old, new) = (run(30_000), run(0));
        // Just after a reading of the controls, just before one, and between.
        for arrival in [17_472, 17_727, 17_600] {
            let moving = run(arrival);
            let is_half_way = |&frame: &usize| {
                (new[frame] - old[frame]).abs() > 0.01
                    && (moving[frame] - old[frame]) / (new[frame] - old[frame]) >= 0.5
            };
            let lag_frames = (arrival..30_000).find(is_half_way).unwrap() - arrival;
            assert!(lag_frames <= 480, "{settings}: {lag_frames} frames");
            assert!(moving[arrival + 1500..] == new[arrival + 1500..], "{settings}");
            assert!(sidebands_db(&moving, 500.0, 2000.0) < -75.0, "{settings}");
        }
    }
}

#[test]
fn when_the_head_stops_the_filters_are_those_of_a_head_that_never_moved() {
    for name in ["glasses5", "em32"] {
        let design = design_with("", |setup| setup.array = Some(preset(name)));
        let inputs = noise(design.plan().routing.len(), 12_000);
        let pose = |frame: usize| turned(&design, [frame.min(6400) as f64 / 200.0, 5.0, 0.0]);
        let moved = play(&mut Renderer::new(&design), &inputs, |_| 64, pose);
        let still = play(&mut Renderer::new(&design), &inputs, |_| 64, |_| pose(6400));
        assert!(moved[0][..6400] != still[0][..6400] && moved[0][10_000..] == still[0][10_000..], "{name}");
    }
}

#[test]
fn a_turning_head_hears_what_a_still_one_would_at_the_pose_of_one_tick_before() {
    for name in ["glasses5", "em32"] {
        let design = design_with("", |setup| setup.array = Some(preset(name)));
        let inputs = tone(&design, 800.0, direction(30.0, 10.0), 12_000);
        let pose = |frame: usize| turned(&design, [120.0 * frame as f64 / RATE_HZ, 0.0, 0.0]);
        let moving = play(&mut Renderer::new(&design), &inputs, |_| 64, pose);
        for frame in [6000, 9300, 11_700] {
            let error_db = |lag_frames: usize| {
                let still =
                    play(&mut Renderer::new(&design), &inputs, |_| 12_000, |_| pose(frame - lag_frames));
                let [moving, still] = [&moving, &still]
                    .map(|ears| [0, 1].map(|ear| ears[ear][frame - 30..frame + 30].to_vec()));
                difference_db(&moving, &still)
            };
            // A tick, and the block that the renderer gathers. A degree is 400 frames.
            let [early_db, exact_db, late_db] = [120, 320, 520].map(error_db);
            assert!(
                exact_db < -50.0 && exact_db < early_db.min(late_db) - 6.0,
                "{name}: {early_db}, {exact_db}, {late_db}"
            );
        }
    }
}

#[test]
fn a_jittering_tracker_on_a_resting_head_soon_leaves_the_filters_alone() {
    let design = design("");
    // The tone repeats every 96 frames, and so does the output of filters that stand still.
    let inputs = tone(&design, 500.0, direction(30.0, 10.0), 48_000);
    let jitter = |frame: usize| {
        let mut random = Random::new(frame as u64);
        turned(&design, [40.0, 0.0, 0.0].map(|angle_deg| angle_deg + 0.1 * random.normal()))
    };
    let left = play(&mut Renderer::new(&design), &inputs, |_| 480, jitter).swap_remove(0);
    let change_db = |span: std::ops::Range<usize>| {
        difference_db(&[left[span.start + 4800..span.end + 4800].to_vec()], &[left[span].to_vec()])
    };
    assert!(change_db(1000..4000) > -80.0 && change_db(16_000..43_000) < -110.0);
}
