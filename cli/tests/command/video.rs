//! Video in and out, through ffmpeg.

use std::fs;

use earframe_dsp::math::Random;

use crate::support::*;

const PICTURE: &str = "-f lavfi -i testsrc=duration=1:size=64x48:rate=25";

fn run(sandbox: &Sandbox, program: &str, words: &str) -> String {
    finish(sandbox.command(program).args(["-v", "error"]).args(words.split_whitespace()), true).out
}

/// A different tone on each channel, in steps that 24 bits hold, after half a second of silence.
fn tones(channels: usize) -> Channels {
    let sample = |channel: usize, frame: usize| {
        let phase = frame.saturating_sub(24_000) as f64 * (0.1 + 0.02 * channel as f64);
        (phase.sin() * 2e6).round() as f32 / 8_388_608.0
    };
    (0..channels).map(|channel| (0..48_000).map(|frame| sample(channel, frame)).collect()).collect()
}

/// How long after the first frame of the picture the tones begin.
fn onset_s(sandbox: &Sandbox, name: &str) -> f64 {
    let [picture_s, sound_s] = ["v", "a"].map(|stream| {
        let words = format!("-select_streams {stream} -show_entries frame=best_effort_timestamp_time -of default=nw=1:nk=1 {name}");
        run(sandbox, "ffprobe", &words).lines().next().unwrap().parse::<f64>().unwrap()
    });
    sound_s - picture_s
        + sandbox.read(name)[0].iter().position(|sample| sample.abs() > 0.1).unwrap() as f64 / 48e3
}

#[test]
fn without_ffmpeg_the_message_says_so() {
    let sandbox = Sandbox::new();
    sandbox.file("in.mp4", b"\0\0\0\x10ftypisom\0\0\0\0");
    sandbox.wav("in.wav", &noise(4, 100));
    for (words, advice) in
        [("render in.mp4 out.wav", "decode it to WAV"), ("render in.wav out.mp4 --from ambix", ".flac")]
    {
        let said = finish(sandbox.command(BINARY).args(words.split(' ')).env("PATH", sandbox.cache()), false);
        assert_says(&said.err, &[".mp4", "install ffmpeg", advice]);
        assert_eq!(sandbox.listing(""), "in.mp4 in.wav");
    }
}

#[test]
#[ignore = "needs ffmpeg; .ci/run installs it and runs this"]
fn the_track_that_fits_is_taken_unrounded_and_track_picks_another() {
    let sandbox = Sandbox::new();
    [("two.wav", 2), ("in.wav", 4), ("six.wav", 6)]
        .into_iter()
        .for_each(|(name, count)| sandbox.wav(name, &tones(count)));
    for name in ["a.mov", "a.mkv"] {
        let inputs = format!("{PICTURE} -i two.wav -i in.wav -i six.wav -map 0 -map 1 -map 2 -map 3");
        run(&sandbox, "ffmpeg", &format!("{inputs} -c:v mpeg4 -c:a pcm_s32le {name}"));
        assert_says(
            &sandbox.run(&format!("render {name} b.wav -f --from ambix --to ambix")).err,
            &["track 2 is taken"],
        );
        assert_eq!(sandbox.read("b.wav"), tones(4));
        sandbox.run(&format!("render {name} b.wav -f --array tetramic"));
        assert_eq!(sandbox.read("b.wav"), sandbox.render("--array tetramic"));
        sandbox.run(&format!("extract {name} b.wav -f --track 1"));
        assert_eq!(sandbox.read("b.wav"), tones(2));
        sandbox.refuses(&format!("render {name} c.wav --track 4"), &[name, "3 audio tracks, and no track 4"]);
    }
    sandbox.fixture("ulaw.wav");
    assert_says(&sandbox.run("inspect ulaw.wav").out, &["compressed WAV, pcm_mulaw", "101 frames"]);
    run(&sandbox, "ffmpeg", &format!("{PICTURE} -c:v mpeg4 mute.mp4"));
    sandbox.refuses("render mute.mp4 c.wav", &["mute.mp4", "no audio track"]);
}

#[test]
#[ignore = "needs ffmpeg; .ci/run installs it and runs this"]
fn the_picture_is_copied_and_the_new_sound_is_in_time_with_it_and_marked() {
    let sandbox = Sandbox::new();
    for (channels, [picture_s, sound_s]) in [(4, [0.0, 0.2]), (9, [0.2, 0.0])] {
        sandbox.wav("in.wav", &tones(channels));
        let inputs = format!("-y -itsoffset {picture_s} {PICTURE} -itsoffset {sound_s} -i in.wav");
        run(&sandbox, "ffmpeg", &format!("{inputs} -c:v libvpx-vp9 -c:a pcm_s24le in.mkv"));
        run(&sandbox, "ffmpeg", &format!("{inputs} -c:v mpeg4 -vsync passthrough -c:a pcm_s24le in.mov"));
        let picture = |name| run(&sandbox, "ffmpeg", &format!("-i {name} -map 0:v -c copy -f md5 -"));
        // ffmpeg 5 takes the 6.5 ms of Opus's warm-up out of a WebM file twice.
        for (input, output, error_db, slack_s) in [
            ("in.mkv", "a.mp4", -20.0, 0.002),
            ("in.mov", "a.mov", -120.0, 0.002),
            ("in.mov", "a.mkv", -120.0, 0.002),
            ("in.mkv", "a.webm", -20.0, 0.009),
        ] {
            assert_eq!(sandbox.run(&format!("render {input} {output} -f --from ambix --to ambix")).err, "");
            assert_eq!(picture(output), picture(input));
            let late_s = onset_s(&sandbox, output) - (0.5 + sound_s - picture_s);
            assert!(late_s.abs() < slack_s, "{output}: {late_s}");
            assert_says(&sandbox.run(&format!("inspect {output}")).out, &["video:", "Marked as    AmbiX"]);
            let last_tones = |sound: Channels| -> Channels {
                let onset = sound[0].iter().position(|sample| sample.abs() > 0.1).unwrap();
                sound.iter().map(|channel| channel[onset + 4000..][..10_000].into()).collect()
            };
            let found_db = difference_db(&last_tones(sandbox.read(output)), &last_tones(tones(channels)));
            assert!(found_db < error_db, "{output}: {found_db}");
        }
        assert_says(&run(&sandbox, "ffprobe", "-show_streams a.mov"), &["channel_layout=ambisonic"]);
    }
    assert_eq!(sandbox.run("render in.mov b.m4a --from ambix").err, "");
    assert_says(&sandbox.run("inspect b.m4a").out, &["audio: MP4"]);
    sandbox.refuses("render in.mov b.webm --from ambix", &["b.webm", "ffmpeg cannot write it", ".mkv"]);
}

#[test]
#[ignore = "needs ffmpeg; .ci/run installs it and runs this"]
fn the_spatial_audio_box_is_as_published_and_its_channel_map_is_followed() {
    let (sandbox, sound) = (Sandbox::new(), tones(4));
    sandbox.wav("in.wav", &sound);
    let words = |words: [u32; 5]| words.map(u32::to_be_bytes).concat();
    let published = [b"\0\0\0\x24SA3D\0\0\0\0\0\x01\0\0", &words([4, 0, 1, 2, 3])[..]].concat();
    let find = |bytes: &[u8]| bytes.windows(36).position(|window| window == published);
    for (name, to, is_marked) in [("a.mp4", "ambix", true), ("b.mp4", "n3d", false), ("a.mov", "ambix", true)]
    {
        assert_says(
            &sandbox.run(&format!("render in.wav {name} --from ambix --to {to}")).err,
            &["sound alone"],
        );
        assert_eq!(find(&fs::read(sandbox.path(name)).unwrap()).is_some(), is_marked, "{name}");
    }
    assert_says(&sandbox.run("inspect b.mp4").out, &["Marked as    N3D"]);
    let mut bytes = fs::read(sandbox.path("a.mov")).unwrap();
    let at = find(&bytes).unwrap();
    bytes[at + 16..][..20].copy_from_slice(&words([4, 0, 2, 3, 1]));
    sandbox.file("b.mov", &bytes);
    sandbox.run("render b.mov out.wav --to ambix");
    assert_eq!(sandbox.read("out.wav"), [0, 2, 3, 1].map(|channel| sound[channel].clone()));
}

/// With no ffmpeg to be found, each file that gets past the reader of boxes ends in the same message.
#[test]
fn damaged_boxes_never_upset_their_reader() {
    let atom =
        |name: &[u8], content: &[u8]| [&(8 + content.len() as u32).to_be_bytes(), name, content].concat();
    let entry = atom(b"mp4a", &[vec![0; 28], atom(b"SA3D", &[0; 16]), atom(b"chan", &[0; 36])].concat());
    let table = atom(b"minf", &atom(b"stbl", &atom(b"stsd", &[vec![0; 8], entry].concat())));
    let media = atom(b"mdia", &[atom(b"hdlr", b"\0\0\0\0\0\0\0\0soun"), table].concat());
    let whole = [atom(b"ftyp", b"isom"), atom(b"moov", &atom(b"trak", &media))].concat();
    let (sandbox, mut random) = (Sandbox::new(), Random::new(1));
    let names: Vec<_> = (0..600).map(|round| format!("{round}.mp4")).collect();
    for (round, name) in names.iter().enumerate() {
        let mut bytes = whole.clone();
        (0..round % 4)
            .for_each(|_| bytes[8 + random.below(whole.len() - 8)] = [0, 1, 9, 0xff][random.below(4)]);
        sandbox.file(name, &bytes[..if round % 4 == 0 { whole.len() - round / 4 } else { whole.len() }]);
    }
    let said =
        finish(sandbox.command(BINARY).arg("inspect").args(&names).env("PATH", sandbox.cache()), false);
    assert_eq!(said.err.matches("install ffmpeg").count(), names.len(), "{}", said.err);
}

#[cfg(unix)]
#[test]
#[ignore = "needs ffmpeg; .ci/run installs it and runs this"]
fn a_name_is_never_an_option_a_protocol_or_a_list_of_other_files() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &tones(4));
    run(&sandbox, "ffmpeg", &format!("{PICTURE} -i in.wav -c:v mpeg4 -c:a pcm_s24le in.mov"));
    for name in ["-version", "pipe:0", "concat:in.wav|in.wav", "a%02d $(b) 'c'"] {
        let (input, output) = (format!("{name}.mov"), format!("{name}.mkv"));
        fs::copy(sandbox.path("in.mov"), sandbox.path(&input)).unwrap();
        finish(
            sandbox.command(BINARY).args(["render", "--from=ambix", "--to=ambix", "--", &input, &output]),
            true,
        );
        assert_eq!(sandbox.read(&output), tones(4));
    }
    sandbox.file("list.mov", "ffconcat version 1.0\nfile in.mov\n");
    sandbox.refuses("render list.mov out.wav --from ambix", &["playlist"]);
}

#[test]
#[ignore = "needs ffmpeg; .ci/run installs it and runs this"]
fn a_video_that_is_cut_off_gives_what_it_holds_or_says_why_not() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &tones(4));
    for name in ["a.mkv", "a.mov"] {
        run(&sandbox, "ffmpeg", &format!("{PICTURE} -i in.wav -c:v mpeg4 -c:a pcm_s24le {name}"));
        sandbox.file(name, &fs::read(sandbox.path(name)).unwrap()[..450_000]);
    }
    assert_says(&sandbox.run("render a.mkv out.wav --from ambix --to ambix").err, &["a.mkv", "cut off"]);
    let part = sandbox.read("out.wav");
    assert!(part[0].len() > 30_000 && tones(4)[3].starts_with(&part[3]));
    sandbox.refuses("render a.mov b.wav --from ambix", &["a.mov", "ffmpeg cannot read it"]);
}
