//! The archive, as someone who downloads it finds it.

use std::process::Command;

use earframe_tests::clap::Host;
use earframe_tests::sound::{self, RATE_HZ, assert_same, noise};
use earframe_tests::{built, run};

#[test]
fn the_archive_does_the_main_job_wherever_it_is_unpacked() {
    let name = format!("earframe-{}-linux-{}", env!("CARGO_PKG_VERSION"), std::env::consts::ARCH);
    let elsewhere = tempfile::tempdir().unwrap();
    run(Command::new("tar").arg("-xf").arg(built(&format!("dist/{name}.tar.gz"))).current_dir(&elsewhere));
    let folder = elsewhere.path().join(name);
    for part in ["Earframe.vst3/Contents", "README.md", "docs/plugin.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        assert!(folder.join(part).exists(), "{part}");
    }
    let notices = std::fs::read_to_string(folder.join("NOTICES.txt")).unwrap();
    for credit in ["KU100", "Inter Project", "nice-plug", "rustfft"] {
        assert!(notices.contains(credit), "{credit}");
    }

    let input = noise(5, 4000);
    sound::write(&folder.join("in.wav"), &input, RATE_HZ);
    let mut command = Command::new(folder.join("earframe"));
    run(command
        .args(["render", "in.wav", "out.wav", "--array", "glasses5"])
        .current_dir(&folder)
        .env_clear());
    let mut host = Host::load(&folder.join("Earframe.clap"));
    host.set_offline(true);
    host.activate(RATE_HZ);
    assert_same(&host.bounce(&input), &sound::read(&folder.join("out.wav")), "the archive");
}
