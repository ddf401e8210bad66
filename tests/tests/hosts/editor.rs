//! The editor in real windows, and the JACK application.

use std::process::{Command, Stdio};

use earframe_tests::clap::Host;
use earframe_tests::desktop::{Colour, Editor, Running};
use earframe_tests::sound::{RATE_HZ, Sound, assert_same, difference_db, noise, render};
use earframe_tests::vst3::{self, Call};
use earframe_tests::{built, driver, eventually, run, source};

/// Controls are found on the screen by the theme's colours, and by a rectangle that fits inside them alone.
const TEAL: Colour = [0x4f, 0xd6, 0xc3];
const TEXT: Colour = [0xe8, 0xeb, 0xf0];
const WELL: Colour = [0x12, 0x15, 0x1b];
const KNOB: [usize; 2] = [7, 7];
const FIELD: [usize; 2] = [60, 20];

fn xdotool(arguments: &str) -> String {
    run(Command::new("xdotool").args(arguments.split(' ')))
}

/// There is one screen and one pointer, so these take turns.
#[test]
fn windows() {
    two_editors_open_and_close_in_both_orders();
    the_editor_follows_the_scale_and_the_size_that_the_host_gives_it();
    a_drag_is_one_gesture_in_clap_and_changes_the_sound();
    a_drag_is_one_gesture_in_vst3_and_the_corner_resizes_the_host_s_window();
    typed_settings_load_and_mark_the_project_and_only_spare_keys_reach_the_host();
    the_vst3_editor_opens_in_dawdreamer();
    the_jack_application_plays_as_the_command_does();
}

#[track_caller]
fn wait_until_drawn(host: &mut Host, editor: &Editor) {
    eventually("the editor is drawn", || {
        host.play(&noise(5, 512));
        host.serve();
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

/// Drags the first slider to the right, one step at a time, as each is seen to have been taken.
fn drag_first_slider(editor: &Editor, mut serve: impl FnMut()) -> [usize; 2] {
    let mut knob_where = |what, is_there: &dyn Fn(usize) -> bool, size| {
        let mut knob = None;
        eventually(what, || {
            serve();
            knob = editor.find(TEXT, size).first().copied().filter(|&[x, _]| is_there(x));
            knob.is_some()
        });
        knob.unwrap()
    };
    let [x, y] = knob_where("a knob is drawn", &|_| true, KNOB);
    xdotool(&format!("mousemove {x} {y} mousedown 1"));
    let mut offset = 0;
    eventually("the knob follows the pointer", || {
        offset += 1;
        xdotool(&format!("mousemove {} {y}", x + offset.min(100)));
        editor.find(TEXT, KNOB).first().is_some_and(|&[found, _]| found > x + 20)
    });
    xdotool("mouseup 1");
    knob_where("the knob has moved", &|found| found > x + 20, KNOB)
}

fn a_drag_is_one_gesture_in_clap_and_changes_the_sound() {
    let (input, mut host) = (noise(5, 4000), Host::with(&[]));
    let before = host.bounce(&input);
    let editor = Editor::open(&mut host, 0, 1.0);
    drag_first_slider(&editor, || host.serve());
    eventually("the gesture has ended", || {
        host.play(&[vec![0.0]]);
        !host.gestures().is_empty()
    });
    editor.close(&mut host);
    let [(name, value)] = host.gestures()[..] else { panic!("{:?}", host.gestures()) };
    let name = name.to_owned();
    assert!(host.value(&name) == value && value > host.parameters[&name].default);
    host.reset();
    assert!(difference_db(&host.bounce(&input), &before) > -40.0);
}

fn a_drag_is_one_gesture_in_vst3_and_the_corner_resizes_the_host_s_window() {
    let mut host = vst3::Host::with(&[]);
    let editor = Editor::open_vst3(&mut host);
    drag_first_slider(&editor, || drop(host.calls()));
    eventually("the gesture has ended", || matches!(host.calls().last(), Some(Call::End(_))));
    let calls = host.calls();
    let [Call::Begin(id), .., Call::Edit(_, value), _] = calls[..] else { panic!("{calls:?}") };
    let (name, _) = host.parameters.iter().find(|(_, parameter)| parameter.id == id).unwrap();
    assert!(host.value(name) == value && value > host.parameters[name].defaultNormalizedValue);

    let [x, y] = editor.size.map(|side| side - 4);
    press(&editor, &format!("mousemove {x} {y} mousedown 1"));
    xdotool("mousemove_relative -- -50 -30");
    let smaller = Call::Resize([i32::from(editor.size[0]) - 50, i32::from(editor.size[1]) - 30]);
    eventually("the host is asked for the new size", || host.calls().contains(&smaller));
    xdotool("mouseup 1");
    drop(host);
}

fn typed_settings_load_and_mark_the_project_and_only_spare_keys_reach_the_host() {
    let (input, mut host) = (noise(6, 4000), Host::with(&[]));
    let editor = Editor::open(&mut host, 0, 1.0);
    wait_until_drawn(&mut host, &editor);
    xdotool("mousemove 1 1 click 1 key space r period");
    let mut keys = Vec::new();
    eventually("the keys reach the host", || {
        keys.extend(editor.keys());
        keys == " r.".chars().map(u32::from).collect::<Vec<_>>()
    });

    // The Files page is the seventh, and its fifth row of fields is for settings.
    for _ in 0..7 {
        press(&editor, "key Tab");
    }
    xdotool("key Return");
    // The view of the head, on the left, has the same colour as a field.
    let fields = || editor.find_from(usize::from(editor.size[0]) / 2, WELL, FIELD);
    eventually("the Files page is open", || fields().len() > 4);
    let [x, y] = fields()[4];
    press(&editor, &format!("mousemove {x} {y} click 1"));
    eventually("the field has the keyboard", || !editor.find(TEAL, [FIELD[0], 1]).is_empty());
    assert!(!host.is_dirty());
    run(Command::new("xdotool").arg("type").arg(source("fixtures/project-v1/settings.toml")));
    xdotool("key Return");
    eventually("the project is marked as changed", || host.is_dirty());
    assert!(editor.keys().is_empty());
    editor.close(&mut host);
    host.reset();
    host.position_frames = Some(0);
    assert_same(
        &host.bounce(&input),
        &render(&input, RATE_HZ, "--settings project-v1/settings.toml"),
        "typed",
    );
}

/// Does something, and waits for the panel to show it.
fn press(editor: &Editor, action: &str) {
    let before = editor.pixels();
    xdotool(action);
    eventually(action, || editor.pixels() != before);
}

fn the_vst3_editor_opens_in_dawdreamer() {
    let _manager = Running::start(Command::new("openbox").stderr(Stdio::null()));
    let mut host = Running::start(driver("dawdreamer_editor.py").arg(built("bundled/Earframe.vst3")));
    eventually("the panel's teal is on the screen", || {
        assert!(host.0.try_wait().unwrap().is_none(), "the host has ended");
        earframe_tests::desktop::screen_has_colour(TEAL)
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
    let jackd = Running::start(tool("jackd", &options).stdout(Stdio::null()).stderr(Stdio::null()));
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
    // First, or it would wait out its long time-out for each client that has been ended.
    drop(jackd);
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
