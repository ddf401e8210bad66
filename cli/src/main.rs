//! The `earframe` command.

fn main() -> std::process::ExitCode {
    earframe_cli::main(std::env::args_os()).into()
}
