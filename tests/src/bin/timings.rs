//! Times the CLAP bundle in a host, and prints Markdown. `cargo xtask timings` runs it.
//!
//! Most figures are the best of several runs, which leaves out what other programs took from it. For block
//! times that is done block by block: each run plays the same sound, so a block that is slow by its own
//! work is slow in all of them.

use std::process::Command;
use std::time::{Duration, Instant};

use earframe_tests::clap::Host;
use earframe_tests::sound::{RATE_HZ, Sound, difference_db, noise};
use earframe_tests::{Values, run};

const RUNS: usize = 7;
const BLOCK_FRAMES: usize = 64;
const BLOCKS: usize = 3000;
const BLOCK_S: f64 = BLOCK_FRAMES as f64 / RATE_HZ as f64;
const TURN_DEG_S: f64 = 120.0;

const MODES: &[(&str, usize, Values)] = &[
    ("`bsm`", 5, &[]),
    ("`joint`", 5, &[("Method", "joint")]),
    ("`asm`", 5, &[("Method", "asm")]),
    ("`bilateral`", 5, &[("Method", "bilateral")]),
    ("`asm` to AmbiX", 5, &[("Output", "ambix")]),
    ("Third-order AmbiX to binaural", 16, &[("Input", "ambix"), ("Input order", "3")]),
    ("`asm` to AmbiX, neural", 5, &[("Output", "ambix"), ("Enhance", "neural")]),
];

fn main() {
    // Scanning and activating are timed in a process of their own, where nothing is loaded or cached.
    if std::env::args().any(|argument| argument == "--cold") {
        let start = Instant::now();
        let mut host = Host::default();
        let scan = start.elapsed();
        host.activate(RATE_HZ);
        return println!("{} {}", scan.as_secs_f64(), (start.elapsed() - scan).as_secs_f64());
    }
    let cold = || -> Vec<f64> {
        let printed = run(Command::new(std::env::current_exe().unwrap()).arg("--cold"));
        printed.split_whitespace().map(|number| number.parse().unwrap()).collect()
    };
    let (cold_s, cutoff_s) = (best(cold), best(|| vec![cutoff_change_s()]));
    println!("| The plugin in a host | Time |\n|---|---|");
    for (what, time_s) in
        [("Scan", cold_s[0]), ("Activation", cold_s[1]), ("A cutoff change, until half heard", cutoff_s[0])]
    {
        println!("| {what} | {:.1} ms |", 1e3 * time_s);
    }

    println!(
        "\n| In a host | Best of seven: still | Best of seven: turning | Best of seven: slowest block \
         | One run: turning | One run: 99.9th percentile |\n|---|--:|--:|--:|--:|--:|"
    );
    for &(name, channels, values) in MODES {
        let (mut host, input) = (Host::live(values), noise(channels, BLOCKS * BLOCK_FRAMES));
        let [still_s, turning_s] =
            [0.0, TURN_DEG_S].map(|speed_deg_s| best(|| block_times_s(&mut host, &input, speed_deg_s)));
        let mut once_s = block_times_s(&mut host, &input, TURN_DEG_S);
        once_s.sort_by(f64::total_cmp);
        let [still, turning, once] = [&still_s, &turning_s, &once_s]
            .map(|times_s| 100.0 * times_s.iter().sum::<f64>() / (BLOCKS as f64 * BLOCK_S));
        let (slowest_us, tail_us) =
            (1e6 * turning_s.into_iter().fold(0.0, f64::max), 1e6 * once_s[BLOCKS * 999 / 1000]);
        println!(
            "| {name} | {still:.1}% | {turning:.1}% | {slowest_us:.0} µs | {once:.1}% | {tail_us:.0} µs |"
        );
    }
}

/// The least of each figure over the runs.
fn best(mut measure: impl FnMut() -> Vec<f64>) -> Vec<f64> {
    (0..RUNS)
        .map(|_| measure())
        .reduce(|best, next| best.iter().zip(next).map(|(a, b)| a.min(b)).collect())
        .unwrap()
}

fn block_times_s(host: &mut Host, input: &Sound, speed_deg_s: f64) -> Vec<f64> {
    host.set(&[("Yaw", "0")]);
    host.reset();
    // The first block after a reset solves a whole set of filters.
    host.process(BLOCK_FRAMES);
    let time_s = |block: usize| {
        if speed_deg_s != 0.0 {
            host.automate(0, "Yaw", (0.5 + speed_deg_s * block as f64 * BLOCK_S / 360.0).fract());
        }
        host.fill(input, block * BLOCK_FRAMES, BLOCK_FRAMES);
        let start = Instant::now();
        host.process(BLOCK_FRAMES);
        start.elapsed().as_secs_f64()
    };
    (0..BLOCKS).map(time_s).collect()
}

/// Plays one block over and over in real time, until it comes out nearer to the new sound than to the old.
fn cutoff_change_s() -> f64 {
    let (input, change): (_, Values) = (noise(5, BLOCK_FRAMES), &[("Cutoff", "3000")]);
    let steady = |host: &mut Host| (0..50).map(|_| host.play(&input)).last().unwrap();
    let mut host = Host::live(&[]);
    let (old, new) = (steady(&mut host), steady(&mut Host::live(change)));
    let start = Instant::now();
    host.set(change);
    for block in 1..10_000 {
        let output = host.play(&input);
        if difference_db(&output[..2], &new[..2]) < difference_db(&output[..2], &old[..2]) {
            return start.elapsed().as_secs_f64();
        }
        std::thread::sleep(
            Duration::from_secs_f64(f64::from(block) * BLOCK_S).saturating_sub(start.elapsed()),
        );
    }
    panic!("the change was never heard");
}
