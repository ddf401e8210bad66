//! Several files: a batch of recordings, or the microphones of one.

use crate::support::*;

const ROTATE: &str = "--from ambix --to ambix --yaw 30";

#[test]
fn a_folder_renders_each_recording_as_it_would_alone() {
    let sandbox = Sandbox::new();
    sandbox.wav("takes/a.wav", &noise(4, 5000));
    sandbox.wav_at("takes/b.take.caf", 44_100, &noise(9, 300));
    sandbox.wav("takes/c.W64", &noise(4, 700));
    sandbox.file("takes/notes.txt", "not audio");
    sandbox.file("takes/._a.wav", "a Mac was here");
    assert_eq!(sandbox.run(&format!("render takes done {ROTATE}")).err, "");
    assert_eq!(sandbox.listing("done"), "a.wav b.take.wav c.wav");
    for (input, output) in [("a.wav", "a.wav"), ("b.take.caf", "b.take.wav"), ("c.W64", "c.wav")] {
        sandbox.run(&format!("render takes/{input} alone.wav --force {ROTATE}"));
        assert_eq!(sandbox.read(&format!("done/{output}")), sandbox.read("alone.wav"));
    }
}

#[test]
fn one_bad_recording_fails_the_call_but_not_the_others() {
    let sandbox = Sandbox::new();
    sandbox.wav("a.wav", &noise(4, 100));
    sandbox.file("b.wav", "not audio");
    sandbox.wav("c.wav", &noise(5, 100));
    sandbox.wav("d.wav", &noise(4, 100));
    let words = format!("render a.wav b.wav c.wav d.wav done {ROTATE}");
    let said = finish(sandbox.command(BINARY).args(words.split(' ')), false);
    assert_says(&said.err, &["error: b.wav", "error: c.wav", "2 of 4 recordings"]);
    assert_eq!(sandbox.listing("done"), "a.wav d.wav");
}

#[test]
fn mono_files_are_the_microphones_in_the_order_of_their_numbers() {
    let (sandbox, channels) = (Sandbox::new(), noise(16, 200));
    sandbox.wav("in.wav", &channels);
    let expected = sandbox.render(ROTATE);
    let mut names: Vec<_> = (1..=16).map(|number| format!("take/mic{number}.wav")).collect();
    names.iter().zip(channels.chunks(1)).for_each(|(name, channel)| sandbox.wav(name, channel));

    let typed = names.join(" ");
    names.sort();
    for inputs in ["take", &typed, &names.join(" ")] {
        sandbox.run(&format!("render {inputs} joined.wav --force {ROTATE}"));
        assert_eq!(sandbox.read("joined.wav"), expected);
    }
    sandbox.run(&format!("render take done/ {ROTATE}"));
    assert_eq!(sandbox.read("done/take.wav"), expected);
}

#[test]
fn a_recorder_s_folder_gives_each_take_s_tracks_and_lists_them() {
    let (sandbox, channels) = (Sandbox::new(), noise(6, 200));
    sandbox.wav("in.wav", &channels[..4]);
    let expected = sandbox.render("--array tetramic");
    let record = |take: &str| {
        for (track, own) in
            [("1", 0..1), ("1_D", 4..5), ("2", 1..2), ("2_D", 5..6), ("3_4", 2..4), ("L_R", 4..6)]
        {
            sandbox.wav(&format!("card/{take}_Tr{track}.WAV"), &channels[own]);
        }
    };
    record("T001");
    for flags in ["", "--join"] {
        let said = sandbox.run(&format!("render card take.wav -f --array tetramic {flags}")).err;
        assert_says(&said, &["is T001_Tr1.WAV, T001_Tr2.WAV, T001_Tr3_4.WAV;", "3 in all"]);
        assert_eq!(sandbox.read("take.wav"), expected);
    }
    record("T002");
    sandbox.run("render card done --array tetramic");
    assert_eq!(
        (sandbox.listing("done"), sandbox.read("done/T002.wav")),
        ("T001.wav T002.wav".into(), expected)
    );
}

#[test]
fn files_of_several_channels_join_only_when_asked() {
    let (sandbox, channels) = (Sandbox::new(), noise(4, 200));
    sandbox.wav("in.wav", &channels);
    sandbox.wav("z.wav", &channels[..2]);
    sandbox.wav("a.wav", &channels[2..]);
    sandbox.refuses(&format!("render z.wav a.wav joined.wav {ROTATE}"), &["need a folder", "--join"]);
    sandbox.run(&format!("render z.wav a.wav joined.wav --join {ROTATE}"));
    assert_eq!(sandbox.read("joined.wav"), sandbox.render(ROTATE));
}

#[test]
fn outputs_that_would_collide_or_replace_an_input_are_refused() {
    let sandbox = Sandbox::new();
    ["takes/a.wav", "takes/b.wav", "a.caf"].into_iter().for_each(|name| sandbox.wav(name, &noise(4, 100)));
    sandbox.refuses(&format!("render takes a.caf done {ROTATE}"), &["would both become a.wav"]);
    sandbox.refuses(&format!("render takes takes --force {ROTATE}"), &["never overwritten"]);
    assert_eq!(sandbox.read("takes/a.wav"), noise(4, 100));
}
