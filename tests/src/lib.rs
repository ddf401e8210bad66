//! Hosts and signals for testing Earframe's bundles. `cargo xtask hosts` builds those and runs the tests.

pub mod clap;
pub mod desktop;
pub mod ports;
pub mod sound;
pub mod vst3;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// Names and values of parameters, as a host shows them.
pub type Values<'a> = &'a [(&'a str, &'a str)];

/// A file under Cargo's target directory, which `cargo xtask hosts` has built.
pub fn built(name: &str) -> PathBuf {
    let target = std::env::var_os("EARFRAME_TARGET").map_or_else(|| source("../target"), PathBuf::from);
    let path = target.join(name);
    assert!(path.exists(), "{} is missing; run these tests with `cargo xtask hosts`", path.display());
    path
}

/// Choices whose design takes most of a minute. No test lets it end, so it is in no cache.
pub const SLOW_DESIGN: Values =
    &[("Array", "em32"), ("Fit", "imagls"), ("Solver", "network"), ("SNR", "23.7")];

/// A file of this crate.
pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// One of the Python programs that drive other hosts.
pub fn driver(name: &str) -> Command {
    let python = std::env::var_os("EARFRAME_PYTHON").map_or_else(|| built("venv/bin/python"), PathBuf::from);
    let mut command = Command::new(python);
    command.arg(source("drivers").join(name));
    command
}

/// Runs a program to its end and returns what it printed. It must succeed.
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let [printed, complaints] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?} failed ({}):\n{printed}\n{complaints}", output.status);
    printed.into_owned()
}

/// How many threads this process has.
pub fn thread_count() -> usize {
    std::fs::read_dir("/proc/self/task").unwrap().count()
}

/// Tries until it is so. The limit only keeps a failure from hanging: speed is for the benchmarks.
#[track_caller]
pub fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never came about that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
