//! What recorders and DAWs say of their channels, and what our own files say.

use std::fs;
use std::path::PathBuf;

use earframe_dsp::settings::Input;
use earframe_io::audio::{self, Content, Depth, Reader, Spec, Writer, take};
use earframe_io::output::Existing;

use crate::audio::chunk;
use crate::support::*;

fn silence(name: &str, channels: usize) -> Vec<u8> {
    let scratch = Scratch::new();
    audio::write(scratch.path(name), 48_000, &vec![[0.0; 4]; channels], Content::Discrete, Existing::Keep)
        .unwrap();
    fs::read(scratch.path(name)).unwrap()
}

fn bext(description: &str, originator: &str, history: &str) -> Vec<u8> {
    let field = |text: &str, bytes| text.bytes().chain(std::iter::repeat(0)).take(bytes).collect::<Vec<_>>();
    chunk(b"bext", &[field(description, 256), field(originator, 346), field(history, 128)].concat())
}

fn named(prefix: &str, names: &str) -> String {
    (1..).zip(names.split(' ')).map(|(number, name)| format!("{prefix}TRK{number}={name}\r\n")).collect()
}

/// With the tracks listed last to first.
fn ixml(field: &str, names: &str) -> Vec<u8> {
    let track = |(index, name)| {
        format!(
            "<TRACK><{field}>{name}</{field}><INTERLEAVE_INDEX>{}</INTERLEAVE_INDEX></TRACK>",
            index + 1usize
        )
    };
    let tracks: String =
        names.split(' ').collect::<Vec<_>>().into_iter().enumerate().rev().map(track).collect();
    let xml = format!(
        "<BWFXML><NOTE>R & D</NOTE><TRACK_LIST>{tracks}</TRACK_LIST><ATTR><NAME>Gain</NAME></ATTR></BWFXML>\0\0"
    );
    chunk(b"iXML", &xml.as_bytes()[..xml.len() / 2 * 2])
}

fn h3_vr(names: &str, mode: &str) -> Vec<u8> {
    bext(
        &format!("zSCENE=A\r\n{}", named("z", names)),
        "ZOOM H3-VR",
        &format!("A=PCM,F=48000,Rec Mode={mode}"),
    )
}

/// A WAV file with both chunks.
pub fn sample() -> Vec<u8> {
    let bytes = silence("a.wav", 4);
    [&bytes[..12], &ixml("NAME", "W Y Z X"), &h3_vr("W Y Z X", "AmbiX"), &bytes[12..]].concat()
}

fn open(name: &str, bytes: &[u8]) -> Reader {
    Reader::open(Scratch::new().file(name, bytes)).unwrap()
}

/// The mark in words, with its channels if they are not all.
fn mark(reader: &Reader) -> String {
    reader
        .info()
        .mark
        .as_ref()
        .map_or(String::new(), |mark| format!("{mark} {:?}", mark.channels).replace(" []", ""))
}

#[test]
fn a_wav_file_s_names_and_remarks_say_what_it_holds() {
    let cases = [
        (4, h3_vr("W Y Z X", "AmbiX; Mic Position=Endfire"), "AmbiX"),
        (4, h3_vr("W X Y Z", "FuMa"), "Furse-Malham B-format"),
        (4, h3_vr("FLU FRD BLD BRU", "Ambisonics A; Mic Position=Upright"), "A-format from h3-vr"),
        (4, h3_vr("1 2 3 4", "Ambisonics A"), "A-format from h3-vr"),
        (4, ixml("FUNCTION", "ACN0-FOA ACN1-FOA ACN2-FOA ACN3-FOA"), "AmbiX"),
        (9, ixml("NAME", "w x y z r s t u v"), "Furse-Malham B-format"),
        (4, ixml("NAME", "LF RF LB RB"), "A-format"),
        (6, bext(&named("s", "MixL MixR W Y Z X"), "MixPre-6", ""), "AmbiX [3, 4, 5, 6]"),
        (16, bext("3rd-order Ambisonics (ACN/N3D)", "", ""), "N3D Ambisonics"),
        (4, bext("To be converted to AmbiX", "", ""), ""),
        (4, bext("FuMa/AmbiX", "", ""), ""),
        (2, h3_vr("W Y Z X", "AmbiX"), ""),
        (4, ixml("NAME", "W Z Y X"), ""),
    ];
    for (channels, tags, expected) in cases {
        let bytes = silence("a.wav", channels);
        for at in [12, bytes.len()] {
            let reader = open("a.wav", &[&bytes[..at], &tags, &bytes[at..]].concat());
            assert_eq!((mark(&reader).as_str(), reader.mark_warning()), (expected, None));
        }
    }
}

#[test]
fn marks_that_disagree_and_a_microphone_on_its_side_are_pointed_out() {
    let with = |tags: Vec<u8>| open("a.wav", &[silence("a.wav", 4), tags].concat());
    let torn = with(h3_vr("W X Y Z", "AmbiX"));
    assert_eq!(torn.info().mark, None);
    assert_says(&torn.mark_warning(), &["named as Furse-Malham", "says AmbiX"]);
    assert_says(
        &with(h3_vr("FLU FRD BLD BRU", "Ambisonics A; Mic Position=Endfire")).mark_warning(),
        &["Endfire", "--pitch"],
    );
}

#[test]
fn the_names_that_the_first_release_left_in_its_outputs_are_not_believed() {
    let (bytes, tags) = (silence("a.wav", 4), bext(&named("z", "W X Y Z"), "ZOOM H3-VR", ""));
    let (header, data) = bytes.split_at(bytes.len() - 8 - 64);
    assert_eq!(mark(&open("a.wav", &[header, &tags, data].concat())), "Furse-Malham B-format");
    assert_eq!(mark(&open("a.wav", &[header, &chunk(b"bext", &tags[8..610]), data].concat())), "");
}

#[test]
fn a_caf_file_s_layout_says_what_it_holds() {
    let described = |labels: [u32; 4]| {
        [0, 0, 4].into_iter().chain(labels.into_iter().flat_map(|label| [label, 0, 0, 0, 0])).collect()
    };
    let cases: [(Vec<u32>, _); 6] = [
        (vec![107 << 16 | 4, 0, 0], "Furse-Malham B-format"),
        (vec![190 << 16 | 4, 0, 0], "AmbiX"),
        (vec![191 << 16 | 4, 0, 0], "N3D Ambisonics"),
        (vec![108 << 16 | 4, 0, 0], ""),
        (described([200, 201, 202, 203]), "Furse-Malham B-format"),
        (described([0, 1, 2, 3].map(|acn| 3 << 16 | acn)), "N3D Ambisonics"),
    ];
    for (words, expected) in cases {
        let layout: Vec<_> = words.into_iter().flat_map(u32::to_be_bytes).collect();
        let bytes = [&silence("a.caf", 4), &b"chan"[..], &layout.len().to_be_bytes(), &layout].concat();
        assert_eq!(mark(&open("a.caf", &bytes)), expected);
    }
}

#[test]
fn an_output_says_what_it_holds_and_keeps_no_word_of_its_source_s_channels() {
    let (scratch, source) =
        (Scratch::new(), open("a.wav", &[silence("a.wav", 4), h3_vr("W X Y Z", "FuMa")].concat()));
    let cases = [
        (Content::Ambix, 4, Some(Input::Ambix)),
        (Content::N3d, 4, Some(Input::N3d)),
        (Content::Bilateral, 8, Some(Input::Bilateral)),
        (Content::Array("aria"), 7, Some(Input::Mics)),
        (Content::Discrete, 4, None),
        (Content::Binaural, 2, None),
    ];
    for ((content, channels, from), name) in
        cases.into_iter().flat_map(|case| ["a.wav", "a.w64", "a.caf", "a.flac"].map(|name| (case, name)))
    {
        let mut spec = Spec::new(48_000, channels, content);
        (spec.broadcast, spec.depth) = (source.info().broadcast.clone(), Depth::Int24);
        let sound: Vec<_> = (0..channels).map(|channel| vec![channel as f32 / 16.0; 5001]).collect();
        let mut writer = Writer::create(scratch.path(name), spec, Existing::Replace).unwrap();
        writer.write(&sound, 0..5001).unwrap();
        writer.finish().unwrap();

        let text = String::from_utf8_lossy(&fs::read(scratch.path(name)).unwrap()).into_owned();
        assert!(
            !text.contains("zTRK")
                && !text.contains("FuMa")
                && text.contains("zSCENE=A") == name.contains(".w")
        );
        let expected = from.filter(|from| name != "a.caf" || [Input::Ambix, Input::N3d].contains(from));
        assert_eq!(
            Reader::open(scratch.path(name)).unwrap().info().mark.as_ref().map(|mark| mark.from),
            expected,
            "{name}"
        );
        assert!(audio::read(scratch.path(name)).unwrap().channels == sound, "{name}");
    }
}

#[test]
fn mono_files_are_marked_by_their_names_together() {
    let scratch = Scratch::new();
    let paths = ["W", "Y", "Z", "X"]
        .map(|name| scratch.file(name, [silence("a.wav", 1), ixml("NAME", name)].concat()));
    assert_eq!(mark(&Reader::open_side_by_side(&paths).unwrap()), "AmbiX");
}

#[test]
fn a_take_s_tracks_are_told_from_its_safety_copies_and_its_mix() {
    let paths =
        |names: &str| names.split(' ').map(|name| PathBuf::from(format!("{name}.WAV"))).collect::<Vec<_>>();
    for (all, tracks) in [
        ("T1_Tr1 T1_Tr1_D T1_Tr2 T1_Tr2_D T1_Tr3 T1_TrL_R", "T1_Tr1 T1_Tr2 T1_Tr3"),
        ("ZOOM0001_LR ZOOM0001_Tr1_2 ZOOM0001_Tr3_4", "ZOOM0001_Tr1_2 ZOOM0001_Tr3_4"),
        ("mic1 mic1-safety mic2 mix", "mic1 mic2"),
        ("mic_A mic_B mic_C mic_D", "mic_A mic_B mic_C mic_D"),
        ("take1_A take1_B take1_C take1_D", "take1_A take1_B take1_C take1_D"),
    ] {
        assert_eq!(take::tracks(&paths(all)), paths(tracks));
    }
}
