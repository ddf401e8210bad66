//! A turning head is followed soon, and without clicks, buzz or dips.

use earframe_dsp::acoustics::Bins;
use earframe_dsp::design::Design;
use earframe_dsp::math::{direction, fft, grid, power_db, smooth_step};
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
    let others = ["aria", "uma8"].map(|name| design_with("", |setup| setup.array = Some(preset(name))));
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

#[test]
fn the_mean_of_neighbouring_filters_has_no_comb_dip_in_any_third_of_an_octave() {
    let (design, bins) = (design(""), Bins::for_rate(RATE_HZ));
    let heard = preset("glasses5").spectra(&bins, &grid::fibonacci(40));
    let ears = |step: i32| {
        design.filters(&turned(&design, [0.64 * f64::from(step), 0.0, 0.0])).response(&bins).after(&heard)
    };
    let mut before = ears(0);
    // One step is one update at 120° a second.
    for step in 1..=281 {
        let after = ears(step);
        for (first, ear) in
            [16, 21, 27, 34, 43, 54, 68, 86, 108, 136].into_iter().flat_map(|bin| [(bin, 0), (bin, 1)])
        {
            let pairs =
                (first..first * 5 / 4).flat_map(|bin| before.row(bin, ear).iter().zip(after.row(bin, ear)));
            let (mixed, apart) = pairs.fold((0.0, 0.0), |sums, (a, b)| {
                (sums.0 + (a + b).norm_sqr(), sums.1 + 2.0 * (a.norm_sqr() + b.norm_sqr()))
            });
            let dip_db = -power_db(f64::from(mixed / apart));
            assert!(dip_db < 1.5, "step {step}, bin {first}: {dip_db} dB");
        }
        before = after;
    }
}

#[test]
fn a_new_pose_is_half_heard_within_ten_milliseconds_and_with_no_burst() {
    for settings in ["", "method = 'joint'", "from = 'ambix'", "to = 'ambix'", "from = 'bilateral'"] {
        let design = design(settings);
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
