//! Nothing is lost, whatever goes wrong.

use std::fs;

use crate::support::*;

const COPY: &str = "--from ambix --to ambix";

#[test]
fn an_existing_output_needs_force_and_no_input_is_ever_replaced() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(4, 100));
    sandbox.file("out.wav", "precious");
    sandbox.file("poses.wav", "time,yaw\n0,0\n");
    sandbox.refuses(&format!("render in.wav out.wav {COPY}"), &["out.wav", "--force"]);
    assert_eq!(fs::read(sandbox.path("out.wav")).unwrap(), b"precious");
    sandbox.refuses(&format!("render in.wav ./in.wav --force {COPY}"), &["never overwritten"]);
    sandbox
        .refuses(&format!("render in.wav poses.wav --force --head poses.wav {COPY}"), &["never overwritten"]);
    sandbox.refuses(&format!("render in.wav absent/out.wav {COPY}"), &["absent", "does not exist"]);
    assert_eq!(sandbox.read("in.wav"), noise(4, 100));
}

#[test]
fn an_integer_output_that_would_clip_says_by_how_much() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &vec![vec![0.5; 100]; 4]);
    sandbox.refuses(
        &format!("render in.wav out.wav --bits 16 --gain 12 {COPY}"),
        &["400 samples would clip", "+6.0 dB"],
    );
    sandbox.run(&format!("render in.wav out.wav --bits 16 --gain 5.9 {COPY}"));
}

#[cfg(unix)]
mod under_limits {
    use std::process::Command;
    use std::time::Duration;

    use super::*;

    /// The command after a shell's `ulimit`.
    fn limited(sandbox: &Sandbox, limit: &str, words: &str) -> Command {
        let mut command = sandbox.command("sh");
        command.args(["-c", &format!("ulimit {limit} && exec \"$0\" {words}"), BINARY]);
        command
    }

    #[test]
    fn a_link_that_leads_nowhere_is_replaced_only_by_force() {
        let sandbox = Sandbox::new();
        sandbox.wav("in.wav", &noise(4, 100));
        std::os::unix::fs::symlink("unmounted/take.wav", sandbox.path("out.wav")).unwrap();
        sandbox.refuses(&format!("render in.wav out.wav {COPY}"), &["link to unmounted/take.wav", "--force"]);
        sandbox.refuses("settings out.wav --from ambix", &["link to"]);
        assert!(sandbox.path("out.wav").is_symlink());
        assert_eq!(sandbox.render(COPY), noise(4, 100));
    }

    /// Held whole, its sound would take 134 MB and its video 3 GB.
    #[cfg(target_os = "linux")]
    #[test]
    fn ten_minutes_of_vrs_stream_through() {
        let (sandbox, mut recording) =
            (Sandbox::new(), crate::aria::Recording::pcm("DVT-S", 8000, 2, &noise(7, 160)));
        recording.packets = vec![recording.packets[0].clone(); 30_000];
        (recording.motion_rate_hz, recording.video_bytes) = (50, 100_000);
        recording.write(&sandbox.path("in.vrs"));
        finish(&mut limited(&sandbox, "-d 65536", "render in.vrs out.wav --wearer imu --bits 16"), true);
        assert_eq!(sandbox.path("out.wav").metadata().unwrap().len() / 1000, 600 * 8 * 4);
    }

    /// A recording of silence whose header was never finished. It is sparse, so it takes no room.
    fn long_recording(sandbox: &Sandbox, channels: usize, bytes: u64) {
        sandbox.wav("in.wav", &noise(channels, 0));
        fs::File::options().append(true).open(sandbox.path("in.wav")).unwrap().set_len(bytes).unwrap();
    }

    #[test]
    fn a_disk_that_fills_leaves_the_old_output_and_no_partial_file() {
        let sandbox = Sandbox::new();
        sandbox.wav("in.wav", &noise(4, 50_000));
        sandbox.file("out.wav", "precious");
        let said =
            finish(&mut limited(&sandbox, "-f 100", &format!("render in.wav out.wav --force {COPY}")), false);
        assert_says(&said.err, &["out.wav", "disk"]);
        assert_eq!(
            (sandbox.listing(""), fs::read(sandbox.path("out.wav")).unwrap()),
            ("in.wav out.wav".into(), b"precious".into())
        );
    }

    #[test]
    fn an_interrupt_leaves_no_partial_file() {
        let sandbox = Sandbox::new();
        long_recording(&sandbox, 64, 1 << 36);
        for (signal, status) in [("INT", 130), ("TERM", 143)] {
            let words = "render in.wav out.wav --array glasses5 --channels 1-5";
            let mut child = sandbox.command(BINARY).args(words.split(' ')).spawn().unwrap();
            while !sandbox.listing("").contains(".part") {
                assert_eq!(child.try_wait().unwrap(), None);
                std::thread::sleep(Duration::from_millis(10));
            }
            finish(sandbox.command("sh").args(["-c", &format!("kill -{signal} {}", child.id())]), true);
            assert_eq!((child.wait().unwrap().code(), sandbox.listing("")), (Some(status), "in.wav".into()));
        }
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_recording_far_larger_than_memory_streams_through() {
        let sandbox = Sandbox::new();
        long_recording(&sandbox, 64, 400 << 20);
        finish(
            &mut limited(&sandbox, "-d 65536", &format!("render in.wav out.wav --channels 1-4 {COPY}")),
            true,
        );
        assert_eq!(sandbox.path("out.wav").metadata().unwrap().len() >> 20, 25);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_file_that_memory_cannot_hold_is_refused_and_does_not_abort() {
        let sandbox = Sandbox::new();
        sandbox.wav("in.wav", &noise(4, 100));
        for (bytes, words) in [(1 << 30, "MB of memory"), (3 << 30, "the limit is 2147483648")] {
            fs::File::create(sandbox.path("head.csv")).unwrap().set_len(bytes).unwrap();
            let said = finish(
                &mut limited(&sandbox, "-d 65536", &format!("render in.wav out.wav --head head.csv {COPY}")),
                false,
            );
            assert_says(&said.err, &["head.csv", words]);
        }
    }
}
