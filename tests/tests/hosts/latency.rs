//! A change of latency is announced as each format prescribes.

use ::vst3::Steinberg::Vst::RestartFlags_::kLatencyChanged;
use earframe_tests::sound::{RATE_HZ, assert_same, noise, render};
use earframe_tests::vst3::Call;
use earframe_tests::{Values, clap, eventually, source, vst3};

const ADAPTIVE: Values = &[("Enhance", "adaptive")];
const ADAPTIVE_FLAGS: &str = "--array glasses5 --enhance adaptive";
const ANNOUNCEMENT: Call = Call::Restart(kLatencyChanged as _);

#[test]
fn clap_asks_for_a_restart_and_changes_its_latency_only_then() {
    let mut host = clap::Host::live(&[]);
    let (before, changes) = (host.latency_frames(), host.latency_changes());
    host.set(ADAPTIVE);
    eventually("the plugin asks for a restart", || host.wants_restart());
    assert_eq!((host.latency_frames(), host.latency_changes()), (before, changes));
    host.activate(RATE_HZ);
    assert!(host.latency_frames() > before && host.latency_changes() == changes + 1);
    assert!(!host.wants_restart());
}

#[test]
fn clap_asks_within_a_state_load_and_only_if_the_latency_differs() {
    let (input, mut host) = (noise(5, 4000), clap::Host::with(&[]));
    for same_latency in [&[("Cutoff", "300")][..], &[("Output", "ambix"), ("Method", "bsm")]] {
        assert!(host.restore(&clap::Host::with(same_latency).save()) && !host.wants_restart());
    }
    assert!(host.restore(&clap::Host::with(ADAPTIVE).save()) && host.wants_restart());
    host.activate(RATE_HZ);
    assert_same(&host.bounce(&input), &render(&input, RATE_HZ, ADAPTIVE_FLAGS), "CLAP");
}

#[test]
fn a_project_of_the_fifth_format_plays_with_its_low_latency() {
    let (input, mut host) = (noise(5, 4000), clap::Host::with(&[]));
    let state = std::fs::read(source("fixtures/project-v5/state.json")).unwrap();
    assert!(host.restore(&clap::state_of(&serde_json::from_slice(&state).unwrap())));
    host.activate(RATE_HZ);
    assert_eq!(host.latency_frames(), 96);
    assert_same(&host.bounce(&input), &render(&input, RATE_HZ, "--array glasses5 --low-latency"), "fifth");
}

#[test]
fn vst3_is_right_straight_after_a_state_load() {
    let (input, mut host) = (noise(5, 4000), vst3::Host::with(&[]));
    host.bounce(&input, 2);
    assert!(host.restore(&vst3::Host::with(ADAPTIVE).save()));
    assert_eq!(host.calls_with_no_event_loop(), [ANNOUNCEMENT]);
    assert_same(&host.bounce(&input, 2), &render(&input, RATE_HZ, ADAPTIVE_FLAGS), "VST3");
}

#[test]
fn vst3_announces_once_on_the_main_thread_by_its_timer_or_with_none() {
    let playing = || {
        let mut host = vst3::Host::with(&[]);
        host.is_offline = false;
        host.bounce(&noise(5, 100), 2);
        host
    };
    let (mut automated, mut set) = (playing(), playing());
    automated.automate(0, "Enhance", automated.parse("Enhance", "adaptive"));
    automated.block(&noise(5, 100), 2, 0, 100);
    eventually("the timer brings the news", || !automated.calls().is_empty());
    set.set(ADAPTIVE);
    assert_eq!(set.calls_with_no_event_loop(), [ANNOUNCEMENT]);
    for host in [automated, set] {
        assert_eq!(host.latency_frames(), clap::Host::with(ADAPTIVE).latency_frames());
        assert_eq!(host.calls(), [ANNOUNCEMENT]);
    }
}
