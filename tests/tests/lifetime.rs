//! Instances that come and go. This has a process to itself, so that it can count threads.

use earframe_tests::sound::{RATE_HZ, noise};
use earframe_tests::{built, clap, eventually, thread_count, vst3};

const ROUNDS: usize = 1000;

/// Each is closed just after a change that needs a design and a new latency, with the worker in any state.
fn open_and_close() {
    let input = noise(5, 64);
    // Turning first-order Ambisonics is the quickest design there is.
    let quick = &[("Input", "fuma"), ("Output", "ambix")];
    for round in 0..ROUNDS {
        let change = [("Enhance", 0.5), ("Input", 0.0), ("Yaw", 0.7)][round % 3];
        let mut vst3 = vst3::Host::with(quick);
        vst3.is_offline = false;
        vst3.automate(0, change.0, change.1);
        vst3.block(&input, 4, 0, 64);
        drop(vst3);

        let mut clap = clap::Host::default();
        clap.set(quick);
        clap.activate(RATE_HZ);
        clap.automate(0, change.0, change.1 * clap.parameters[change.0].max);
        clap.play(&input);
    }
}

#[test]
#[expect(unsafe_code, reason = "it loads the project's own build")]
fn a_thousand_quick_opens_and_closes_leave_no_thread_and_the_library_loaded() {
    let before = thread_count();
    std::thread::spawn(open_and_close).join().unwrap();
    eventually("every thread has ended", || thread_count() == before);

    // No thread holds the library now, so this would unload it, though a file dialog could still be running.
    // SAFETY: loading it runs nothing.
    drop(unsafe { libloading::Library::new(built("bundled/Earframe.clap")) }.unwrap());
    let mapped = std::fs::read_to_string("/proc/self/maps").unwrap();
    assert!(mapped.contains("Earframe.so") && mapped.contains("Earframe.clap"));
}
