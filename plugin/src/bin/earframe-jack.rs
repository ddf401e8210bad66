//! Earframe as a JACK application. `--help` lists its options.

use std::process::ExitCode;

fn main() -> ExitCode {
    let mut arguments: Vec<String> = std::env::args().collect();
    // Left to itself the framework falls back, unasked, to sound cards that cannot have this many channels.
    if !arguments.iter().any(|argument| argument == "-b" || argument.starts_with("--backend")) {
        arguments.push("--backend=jack".into());
    }
    if nice_plug::prelude::nice_export_standalone_with_args::<earframe_plugin::Jack, _>(arguments) {
        return ExitCode::SUCCESS;
    }
    eprintln!("Earframe could not start. It needs a running JACK server (or PipeWire's) and a display.");
    ExitCode::FAILURE
}
