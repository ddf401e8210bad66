//! Shows the CLAP bundle's editor while a recording loops through it unheard, for work on the panel and
//! for its screenshot: `show RECORDING.wav SCALE [NAME=VALUE]...`

use std::time::Duration;

use earframe_tests::clap::Host;
use earframe_tests::desktop::Editor;
use earframe_tests::sound::{self, RATE_HZ};

const BLOCK_FRAMES: usize = 512;

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, recording, scale, values @ ..] = &arguments[..] else {
        return eprintln!("usage: show RECORDING.wav SCALE [NAME=VALUE]...");
    };
    let values: Vec<_> = values.iter().map(|value| value.split_once('=').expect("NAME=VALUE")).collect();
    let (input, mut host) = (sound::read(recording.as_ref()), Host::live(&values));
    let _editor = Editor::open(&mut host, 0, scale.parse().expect("a number"));
    host.position_frames = Some(0);
    for start in (0..input[0].len()).step_by(BLOCK_FRAMES).cycle() {
        host.fill(&input, start, BLOCK_FRAMES);
        host.process(BLOCK_FRAMES);
        if host.wants_restart() {
            host.activate(RATE_HZ);
        }
        std::thread::sleep(Duration::from_secs(BLOCK_FRAMES as u64) / RATE_HZ);
    }
}
