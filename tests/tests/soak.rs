//! Sixteen instances under seeded abuse. This has a process to itself, so that it can count threads, and
//! it loads the debug build, which aborts if the audio thread allocates or frees.

use earframe_tests::clap::{CHANNELS, Host, MAX_BLOCK_FRAMES, state_of};
use earframe_tests::ports::unused_port;
use earframe_tests::sound::noise;
use earframe_tests::{built, eventually, source, thread_count};
use fastrand::Rng;

const INSTANCES: usize = 16;
const STEPS: usize = 4000;
const RATES_HZ: [u32; 6] = [16_000, 44_100, 48_000, 48_000, 96_000, 192_000];

/// Choices that keep designs short and ports the test's own. Every other parameter takes any value.
const LIMITED: &[(&str, &[&str])] = &[
    ("Array", &["glasses5", "glasses5", "aria", "semicircle6", "file"]),
    ("Input", &["mics", "mics", "mics", "ambix", "fuma", "bilateral"]),
    ("Input order", &["1", "2"]),
    ("Order", &["auto", "auto", "1", "2"]),
    ("Fit", &["magls", "ls"]),
    ("Solver", &["direct"]),
    ("Network", &["off"]),
];

fn instance(port: &str, random: &mut Rng) -> Host {
    let mut host = Host::load(&built("debug/libearframe_plugin.so"));
    host.set(&[("Port", port)]);
    host.activate(random.choice(RATES_HZ).unwrap());
    host
}

fn soak() {
    let mut random = Rng::with_seed(6);
    let port = unused_port().to_string();
    let mut hosts: Vec<_> = (0..INSTANCES).map(|_| instance(&port, &mut random)).collect();
    let names: Vec<_> = hosts[0].parameters.keys().filter(|name| *name != "Port").cloned().collect();
    let first_format =
        serde_json::from_slice(&std::fs::read(source("fixtures/project-v1/state.json")).unwrap()).unwrap();
    let mut states = vec![state_of(&first_format)];
    let mut input = noise(CHANNELS, 4 * MAX_BLOCK_FRAMES);
    for hostile in [f32::NAN, f32::INFINITY, f32::MAX, 1e-40] {
        input[random.usize(..5)][random.usize(..MAX_BLOCK_FRAMES)] = hostile;
    }

    let mut sounding_blocks = 0;
    for step in 0..STEPS {
        let host = &mut hosts[random.usize(..INSTANCES)];
        let frames =
            if random.u8(..10) == 0 { random.usize(1..=MAX_BLOCK_FRAMES) } else { random.usize(1..500) };
        match random.u16(..400) {
            0 => *host = instance(&port, &mut random),
            1..4 => host.activate(random.choice(RATES_HZ).unwrap()),
            4..8 => states.push(host.save()),
            8..14 => {
                assert!(host.restore(random.choice(&states).unwrap()));
                host.set(&[("Port", &port)]);
            }
            14..20 => host.reset(),
            20..30 => host.position_frames = random.bool().then(|| random.i64(-50_000..500_000)),
            30..60 => host.midi([0xb0, random.u8(16..52), random.u8(..128)]),
            60..160 => {
                let name = random.choice(&names).unwrap();
                let value = match LIMITED.iter().find(|limited| limited.0 == name) {
                    Some((_, texts)) => host.parse(name, random.choice(*texts).unwrap()),
                    None => host.parameters[name].max * random.f64(),
                };
                host.automate(random.usize(..frames), name, value);
            }
            _ => {}
        }
        // Most blocks are in real time. The others wait for their filters, so that designs do come in.
        host.set_offline(random.u8(..8) == 0);
        host.in_place = random.bool();
        let output: Vec<_> =
            host.block(&input, random.usize(..3 * MAX_BLOCK_FRAMES), frames).flatten().collect();
        assert!(output.iter().all(|sample| sample.is_finite()), "step {step}");
        sounding_blocks += usize::from(output.iter().any(|&&sample| sample != 0.0));
    }
    assert!(sounding_blocks > STEPS / 2, "only {sounding_blocks} blocks had sound");
}

#[test]
fn no_allocation_no_leaked_thread_and_no_non_finite_sample_on_a_one_megabyte_stack() {
    let before = thread_count();
    std::thread::Builder::new().stack_size(1 << 20).spawn(soak).unwrap().join().unwrap();
    eventually("every thread has ended", || thread_count() == before);
}
