//! The editor in real windows, and the JACK application.

use std::process::{Command, Stdio};

use earframe_tests::clap::Host;
use earframe_tests::desktop::{Editor, Running};
use earframe_tests::sound::{RATE_HZ, Sound, assert_same, difference_db, noise, render};
use earframe_tests::{built, driver, eventually, run, source};

fn xdotool(arguments: &str) -> String {
    run(Command::new("xdotool").args(arguments.split(' ')))
}

/// There is one screen and one pointer, so these take turns.
#[test]
fn windows() {
    two_editors_open_and_close_in_both_orders();
    the_editor_follows_the_scale_and_the_size_that_the_host_gives_it();
    dragging_the_head_turns_the_sound();
    settings_load_from_a_typed_path();
    the_vst3_editor_opens_in_dawdreamer();
    the_jack_application_plays_as_the_command_does();
}

#[track_caller]
fn wait_until_drawn(host: &mut Host, editor: &Editor) {
    eventually("the editor is drawn", || {
        host.play(&noise(5, 512));
        host.wants_restart();
        editor.is_drawn()
    });
}

fn two_editors_open_and_close_in_both_orders() {
    let mut hosts = [(); 2].map(|()| Host::with(&[]));
    for (first, last) in [(0, 1), (1, 0)] {
        let mut editors = [0, 1].map(|index| Some(Editor::open(&mut hosts[index], 1100 * index as i16, 1.0)));
        editors.iter().flatten().zip(&mut hosts).for_each(|(editor, host)| wait_until_drawn(host, editor));
        editors[first].take().unwrap().close(&mut hosts[first]);
        let survivor = editors[last].take().unwrap();
        let before = survivor.pixels();
        hosts[last].set(&[("Yaw", "120")]);
        eventually("the other editor still draws", || survivor.pixels() != before && survivor.is_drawn());
        survivor.close(&mut hosts[last]);
    }
}

fn the_editor_follows_the_scale_and_the_size_that_the_host_gives_it() {
    let mut host = Host::with(&[]);
    let mut editor = Editor::open(&mut host, 0, 1.0);
    wait_until_drawn(&mut host, &editor);
    editor.resize(&mut host, [1500, 1000]);
    assert_eq!(editor.size, [1500, 1000]);
    wait_until_drawn(&mut host, &editor);
    editor.resize(&mut host, [100, 100]);
    assert_eq!(editor.size, [920, 600]);
    editor.close(&mut host);

    let mut host = Host::with(&[]);
    let editor = Editor::open(&mut host, 0, 2.0);
    assert_eq!(editor.size, [2120, 1400]);
    wait_until_drawn(&mut host, &editor);
    editor.close(&mut host);
}

fn dragging_the_head_turns_the_sound() {
    let (input, mut host) = (noise(5, 4000), Host::with(&[]));
    let ahead = host.bounce(&input);
    let editor = Editor::open(&mut host, 0, 1.0);
    wait_until_drawn(&mut host, &editor);
    // A slow frame can swallow a whole gesture, so this and the next test repeat theirs as a user would.
    eventually("the head has turned left", || {
        xdotool("mousemove 198 150 mousedown 1 sleep 0.5 mousemove 188 150 sleep 0.5");
        xdotool("mousemove 100 250 sleep 0.5 mouseup 1 sleep 0.5");
        host.play(&input);
        host.value("Yaw") > 0.6
    });
    editor.close(&mut host);
    host.reset();
    assert!(difference_db(&host.bounce(&input), &ahead) > -10.0);
}

fn settings_load_from_a_typed_path() {
    let (input, mut host) = (noise(6, 4000), Host::with(&[]));
    let expected = render(&input, RATE_HZ, "--settings project-v1/settings.toml");
    let editor = Editor::open(&mut host, 0, 1.0);
    wait_until_drawn(&mut host, &editor);
    eventually("the plugin plays the file's settings", || {
        xdotool("mousemove 468 24 click 1 sleep 0.5 mousemove 650 248 click 1 sleep 0.5 key ctrl+a");
        run(Command::new("xdotool").arg("type").arg(source("fixtures/project-v1/settings.toml")));
        xdotool("sleep 0.5 key Return sleep 1");
        host.reset();
        host.position_frames = Some(0);
        difference_db(&host.bounce(&input), &expected) < -80.0
    });
    editor.close(&mut host);
}

fn the_vst3_editor_opens_in_dawdreamer() {
    let _manager = Running::start(Command::new("openbox").stderr(Stdio::null()));
    let mut host = Running::start(driver("dawdreamer_editor.py").arg(built("bundled/Earframe.vst3")));
    eventually("the panel's teal is on the screen", || {
        assert!(host.0.try_wait().unwrap().is_none(), "the host has ended");
        earframe_tests::desktop::screen_has_colour([0x4f, 0xd6, 0xc3])
    });
}

fn the_jack_application_plays_as_the_command_does() {
    let server = format!("earframe-test-{}", std::process::id());
    let jack = |program: &std::path::Path, arguments: &str| {
        let mut command = Command::new(program);
        command
            .args(arguments.split_whitespace())
            .env("JACK_DEFAULT_SERVER", &server)
            .env("JACK_NO_START_SERVER", "1");
        command
    };
    let tool = |name: &str, arguments: &str| jack(name.as_ref(), arguments);
    // Synchronous, so that a busy machine makes it late and not wrong.
    let options =
        format!("--name {server} --no-realtime --sync --timeout 5000 -d dummy -r {RATE_HZ} -p 1024");
    let _server = Running::start(tool("jackd", &options).stdout(Stdio::null()).stderr(Stdio::null()));
    run(&mut tool("jack_wait", "--wait --timeout 30"));
    let _metronome =
        Running::start(&mut tool("jack_metro", "--bpm 480 --frequency 2000 --amplitude 0.2 --duration 20"));
    let _earframe = Running::start(&mut jack(&built("debug/earframe-jack"), ""));
    eventually("the ports connect", || {
        tool("jack_connect", "metro:480_bpm earframe:input_5").output().unwrap().status.success()
    });
    assert_eq!(run(&mut tool("jack_lsp", "earframe:input")).lines().count(), 64);

    let folder = tempfile::tempdir().unwrap();
    run(tool(
        "jack_rec",
        "-f take.wav -d 2 -b 32 -B 262144 metro:480_bpm earframe:output_1 earframe:output_2",
    )
    .current_dir(&folder));
    let samples: Vec<i32> = hound::WavReader::open(folder.path().join("take.wav"))
        .unwrap()
        .samples()
        .map(Result::unwrap)
        .collect();
    let channel = |index| -> Vec<f32> {
        samples.iter().skip(index).step_by(3).map(|&sample| sample as f32 / 2f32.powi(31)).collect()
    };
    let mut input = vec![vec![0.0; samples.len() / 3]; 5];
    input[4] = channel(0);
    let latency_frames = Host::with(&[]).latency_frames();
    let middle = |sound: Sound, start: usize| -> Sound {
        sound.iter().map(|samples| samples[start..][..48_000].to_vec()).collect()
    };
    let expected = middle(render(&input, RATE_HZ, "--array glasses5"), 24_000);
    assert_same(&middle(vec![channel(1), channel(2)], 24_000 + latency_frames), &expected, "JACK");
}
