//! Other programs' geometry, and files that are named for what they are.

use earframe_dsp::acoustics::{ArrayKind, Baffle};
use earframe_dsp::math::Vec3;
use earframe_io::{FileKind, SettingsFile, array, audio, hrtf, pose};

use crate::support::*;

const POSITIONS_M: [[f64; 3]; 3] = [[0.04, 0.0, 0.0], [0.0, 0.04, 0.0], [0.0, 0.0, -0.04]];

pub const ACOULAR: &str = r#"<?xml version="1.1" encoding="utf-8"?><MicArray name="three">
  <!-- <pos x="9" y="9" z="9"/> -->
  <pos Name="Point	1" x="	0.04 " y="0" z="0"/>
  <pos Name="Point 2" X='0' Y='4e-2' Z='0'></pos>
  <pos Name="Point 3" x="0" y="0" z="−0,04"/>
</MicArray>
"#;

pub const ODAS: &str = r#"# A board
version = "2.1";
raw: { fS = 16000; interface: { type = "soundcard"; } }
mapping:
{
    map: (2, 5, 3);
}
general:
{
    speedofsound: { mu = 343.0; };  /* not a microphone */
    mics = (
        # Microphone 1
        { mu = ( +0.040, +0.000, +0.000 ); direction = ( +0.000, +0.000, +1.000 ); angle = ( 80.0, 100.0 ); },
        { mu = ( +0.000, +0.040, +0.000 ); },  // the left one
        { mu = ( +0.000, +0.000, -0.040 ); }
    );
};
"#;

pub const SPARTA: &str = r#"{
  "Name": "Sensor \"directions\"",
  "GenericLayout": {
    "Elements": [
      { "Azimuth": 90.0, "Elevation": 0.0, "Radius": 0.04, "IsImaginary": false, "Channel": 2, "Gain": 1.0 },
      { "Azimuth": 0.0, "Elevation": 0.0, "Radius": 0.04, "IsImaginary": false, "Channel": 1, "Gain": 1.0 },
      { "Azimuth": 0.0, "Elevation": 90.0, "Radius": 1.0, "IsImaginary": true, "Channel": 4, "Gain": 0.0 },
      { "Azimuth": 0.0, "Elevation": -90.0, "Radius": 0.04, "IsImaginary": false, "Channel": 3, "Gain": 1.0 }
    ]
  }
}
"#;

#[test]
fn each_gives_its_microphones_on_their_channels_in_every_encoding() {
    let iem = SPARTA.replace("GenericLayout", "LoudspeakerLayout").replace("Elements", "Loudspeakers");
    let sized =
        SPARTA.replace("0.04", "1").replacen('{', r#"{ "baffle": "rigid-sphere", "radius_mm": 40,"#, 1);
    let named = "position\tx [cm]\ty [cm]\tz [cm]\nnose bridge\t4\t0\t0\nleft 2\t0\t4\t0\nchin\t0\t0\t-4\n";
    let (open, in_order) = (Baffle::Open, [1, 2, 3]);
    let cases = [
        (ACOULAR.into(), in_order, open),
        (ODAS.into(), [2, 5, 3], open),
        (SPARTA.into(), in_order, open),
        (
            format!("```json\n{}```", SPARTA.to_lowercase().replace("\"azimuth\"", "“azimuth”")),
            in_order,
            open,
        ),
        (iem, in_order, open),
        (sized, in_order, Baffle::RigidSphere { radius_m: 0.04 }),
        (named.into(), in_order, open),
        (named.replace("position", "Place"), in_order, open),
    ];
    let scratch = Scratch::new();
    for (text, channels, expected) in cases {
        for bytes in encodings(&text) {
            let path = scratch.file("array", bytes);
            let loaded = array::load(&path).unwrap_or_else(|error| panic!("{error} in\n{text}"));
            let found = loaded.value.positions_m();
            assert!(
                found.len() == 3
                    && found.iter().zip(POSITIONS_M).all(|(a, b)| (a - Vec3::from(b)).norm() < 1e-9)
            );
            assert!(matches!(loaded.value.kind(), ArrayKind::Model { baffle, .. } if *baffle == expected));
            assert!(loaded.warnings.iter().all(|warning| warning.contains("no baffle")), "{text}");
            assert_eq!(
                (array::input_channels(&loaded.value), FileKind::of(path)),
                (channels.into(), Ok(FileKind::Geometry))
            );
        }
    }
}

#[test]
fn a_slip_is_refused_with_its_line_and_its_cause() {
    let cases = [
        (ACOULAR.replace("4e-2", "40"), 4, "millimetres"),
        (ACOULAR.replace("</pos>", "</mic>"), 4, "XML is faulty"),
        (ODAS.replace("2, 5, 3", "2, 5"), 6, "2 channels for 3 microphones"),
        (ODAS.replace("-0.040", "-0,040"), 15, "4 numbers"),
        (SPARTA.replace("0.04", "1.0"), 5, "\"radius_m\": 0.042"),
        (SPARTA.replace("-90.0", "-90,0"), 8, "decimals with a point"),
        (SPARTA.replace("[", &"[".repeat(9)), 4, "levels of brackets"),
        ("label,x,y\nleft,0,0.1\nright,0,-0.1\nTotal,0,0\n".into(), 4, "no microphone"),
    ];
    for (text, line, words) in cases {
        assert_refused(
            array::load(Scratch::new().file("array", text)),
            &[&format!("array, line {line}:"), words],
        );
    }
}

#[test]
fn one_that_is_cut_short_is_always_refused() {
    let scratch = Scratch::new();
    for text in [ACOULAR, ODAS, SPARTA] {
        for length in 0..text.rfind(['>', '}']).unwrap() {
            assert_refused(array::load(scratch.file("cut.txt", &text.as_bytes()[..length])), &["cut.txt"]);
        }
    }
}

#[test]
fn a_file_of_another_kind_is_named_by_every_loader() {
    let scratch = Scratch::new();
    let cases: [(&[u8], &str); 8] = [
        (b"{\"mics\": [[0, 0, 0], [0, 1, 0]]}", "JSON"),
        (b"<?xml version=\"1.0\"?>\n<session rate=\"48000\"/>", "XML"),
        (b"<!DOCTYPE html>\n<html lang=\"en\"></html>", "web page"),
        (b"array: aria\nmics:\n  - [0, 0, 0]\n", "YAML"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\x93NUMPY\x01\0", "NumPy"),
        (b"\x80\x03}q\0", "pickle"),
        (b"\x07\0\x01\x02\x03\x04\0\0\0\x09", "binary data"),
    ];
    for (bytes, name) in cases {
        let path = scratch.file("file.bin", bytes);
        assert_refused(array::load(&path), &[name]);
        assert_refused(audio::read(&path), &[name]);
        assert_refused(hrtf::load(&path), &[name]);
        assert_refused(pose::load(&path), &[name]);
        assert_refused(SettingsFile::load(&path), &[name]);
        assert_refused(FileKind::of(&path), &[name]);
    }
    assert_refused(array::load(scratch.file("a", "time,yaw\n0,0\n")), &["holds a pose file"]);
    assert_refused(pose::load(scratch.file("a", ACOULAR)), &["holds an array's geometry"]);
}
