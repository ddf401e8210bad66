//! Presets, and geometry files as people type them.

use earframe_dsp::acoustics::{Array, ArrayKind, Baffle};
use earframe_dsp::math::{Vec3, direction};
use earframe_io::array::{self, presets};
use earframe_io::{FileKind, Loaded};

use crate::support::*;

fn load(content: impl AsRef<[u8]>) -> earframe_io::Result<Loaded<Array>> {
    array::load(Scratch::new().file("array.txt", content))
}

#[track_caller]
fn assert_positions(array: &Array, expected_m: &[Vec3]) {
    let found_m = array.positions_m();
    assert_eq!(found_m.len(), expected_m.len());
    assert!(found_m.iter().zip(expected_m).all(|(a, b)| (a - b).norm() < 1e-6), "{found_m:?}");
}

#[test]
fn every_file_in_assets_is_a_preset_that_loads_without_a_warning() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../assets/arrays");
    assert_eq!(folder.read_dir().unwrap().count(), presets().count());
    for preset in presets() {
        let from_file = array::load(folder.join(format!("{}.toml", preset.name))).unwrap();
        assert_eq!(from_file.warnings, [""; 0], "{}", preset.name);
        assert_eq!(
            from_file.value.fingerprint(),
            array::load(preset.name.to_uppercase()).unwrap().value.fingerprint()
        );
        assert!(!preset.description.is_empty() && !preset.source.is_empty());
    }
    assert_refused(array::load("arria"), &["arria", "no such preset", "aria, "]);
}

#[test]
fn presets_have_their_microphones_where_their_sources_put_them() {
    let preset = |name| array::load(name).unwrap().value;
    let glasses = [(-70.0, 0.0), (-35.0, 18.0), (0.0, -18.0), (35.0, 18.0), (70.0, 0.0)];
    assert_positions(
        &preset("glasses5"),
        &glasses.map(|(azimuth, elevation)| 0.1 * direction(azimuth, elevation)),
    );
    // The bridge of the frame, from a point 93 mm ahead of the head's centre and 36 mm above; and a temple, moved out to the sphere.
    let aria_m = preset("aria").positions_m();
    assert!((aria_m[1] - Vec3::new(0.11025, 0.0092, 0.0463)).norm() < 1e-9);
    assert!((aria_m[5].norm() - 0.09).abs() < 1e-9 && aria_m[5].y > 0.07);
    assert_eq!(preset("respeaker").channels(), [2, 3, 4, 5]);
    // The capsules of a whole sphere balance about its centre, which a wrong sign would upset.
    for name in ["em32", "em64", "ambeo"] {
        let positions_m = preset(name).positions_m();
        assert!(positions_m.iter().sum::<Vec3>().norm() < 0.3 * positions_m[0].norm(), "{name}");
    }
}

#[test]
fn version_1_keeps_its_meaning() {
    let array = array::load(fixture("geometry_v1.toml")).unwrap().value;
    assert_positions(&array, &[0.1 * Vec3::y(), Vec3::new(0.05, 0.03, 0.02), -0.05 * Vec3::x()]);
    assert_eq!(array.channels(), [3, 1, 2]);
    let ArrayKind::Model { baffle: Baffle::Open, microphones } = array.kind() else { panic!("not open") };
    assert_eq!([0, 1, 2].map(|index| microphones[index].pattern), [0.5, 0.25, 1.0]);
    assert!((microphones[0].facing - Vec3::y()).norm() + (microphones[1].facing - Vec3::z()).norm() < 1e-12);
}

#[test]
fn every_spelling_gives_the_clean_file_s_array() {
    let spellings = [
        "baffle = \"rigid-sphere\"\nradius_m = 0.1\n[[mic]]\nazimuth_deg = -90\nelevation_deg = 0\n[[mic]]\nposition_m = [0.06, 0, 0.08]\n",
        "My array, 2024\n\nBaffle = Rigid Sphere\nRadius (mm) = 100\n[[MIC]]\nAzimuth = −90\n[[Mic]]\nposition_cm = [6, 0, 8]\n",
        "baffle = “rigid-sphere”\nradius_m = 0,10 # head\n[[mic]]\nazimuth_deg = -90,0\n[[mic]]\nposition_m = [0,06; 0; 0,08]\n",
        "radius = .1\nbaffle = 'rigid_sphere'\nmic = [\n { azimuth_rad = -1.5707963 },\n { x = 0.06, y = 0, z = 0.08 },\n]\n",
        "# baffle = rigid-sphere\nx_m,y_m,z_m\n0,-0.1,0\n0.06,0,0.08\n",
        "Positions x, y, z;;\nbaffle;rigid-sphere;\n;;\nZ [mm];X [mm];Y [mm]\n0;0;-100,0\n;;\n80,0;60;0\n",
        "Mic\tAzimuth (°)\tElevation (°)\tRadius (cm)\tBaffle\n2\t0\t53.130102°\t10\trigid sphere\n1\t270\t0\t10\trigid sphere\n",
        "baffle: rigid-sphere\nradius_m: 0.1\n\"az\",\"colatitude\"\n\"-90,0\",\"90\"\n\"0\",\"36,869898\"\n",
        "% baffle = rigid-sphere\n#  x    y    z\n  mm   mm   mm\n   0 -100    0\n  60    0   80\n",
    ];
    let scratch = Scratch::new();
    for (text, bytes) in
        spellings.iter().flat_map(|text| encodings(text).into_iter().map(move |bytes| (text, bytes)))
    {
        let path = scratch.file("array.txt", bytes);
        let loaded = array::load(&path).unwrap_or_else(|error| panic!("{error} in\n{text}"));
        assert_positions(&loaded.value, &[-0.1 * Vec3::y(), Vec3::new(0.06, 0.0, 0.08)]);
        let is_sphere = matches!(loaded.value.kind(), ArrayKind::Model { baffle: Baffle::RigidSphere { radius_m }, .. } if (radius_m - 0.1).abs() < 1e-9);
        assert!(is_sphere && loaded.warnings.is_empty(), "{text}");
        assert_eq!(FileKind::of(path), Ok(FileKind::Geometry));
    }
    assert_positions(
        &load(b"az (\xb0),r\n0,0.1\n90,0.1\n").unwrap().value,
        &[0.1 * Vec3::x(), 0.1 * Vec3::y()],
    );
}

#[test]
fn a_mouth_is_given_in_the_microphones_axes_in_either_form() {
    let toml = "centre_mm = [-10, 0, 0]\nmouth_mm = [70, 0, -60]\nhighpass_hz = 15\nbaffle = 'open'\nmic = [{ x = 0, y = 0.1 }, { x = 0.1, y = 0 }]";
    for text in [toml, "# Mouth (cm): 8; 0; -6\n# High-pass = 15\nx,y\n0,0.1\n0.1,0\n"] {
        let array = load(text).unwrap().value;
        assert!((Vec3::from(array.mouth_m().unwrap()) - Vec3::new(0.08, 0.0, -0.06)).norm() < 1e-9);
        assert_eq!(array.highpass_hz(), Some(15.0));
    }
}

#[test]
fn a_slip_is_refused_with_its_line_and_its_cause() {
    let sphere = |rest: &str| {
        format!("baffle = \"rigid-sphere\"\nradius_m = 0.1\n[[mic]]\nazimuth_deg = 0\n[[mic]]\n{rest}\n")
    };
    let cases = [
        ("x,y,z\n0,0,0\n60,0,80\n".into(), 3, "millimetres"),
        ("baffle = \"open\"\nradius_m = 87.5\n".into(), 2, "millimetres"),
        (sphere("position_m = [60, 0, 80]"), 6, "millimetres"),
        (sphere("position_m = [0.01, 0, 0]"), 5, "inside the sphere"),
        (sphere("position_m = [0,1, 0, 0]"), 6, "ambiguous"),
        (sphere("azimuth_deg = 1,250"), 6, "ambiguous"),
        (sphere("azimuth_deg = nan"), 6, "not a number"),
        (sphere("azimut = 3"), 6, "no such key"),
        (sphere("azimuth_mm = 3"), 6, "unit"),
        (sphere("azimuth_deg = 3\nAzimuth = 4"), 7, "repeats"),
        (sphere("azimuth_deg = 3\nelevation_deg = 120"), 5, "colatitude"),
        (sphere("azimuth_deg = 3\npattern = \"cardioid\""), 5, "open baffle"),
        (sphere("azimuth_deg = 3\nchannel = 2"), 3, "every microphone a channel"),
        (sphere("azimuth_deg = [[[[[[[[1]]]]]]]]"), 6, "levels of brackets"),
        (format!("mouth_m = [80, 0, -70]\n{}", sphere("azimuth_deg = 3")), 1, "millimetres"),
        (format!("mouth_m = [0.05, 0, 0]\n{}", sphere("azimuth_deg = 3")), 1, "the mouth is 0.050 m"),
        (format!("highpass_hz = 5000\n{}", sphere("azimuth_deg = 3")), 1, "from 0 to 500"),
        ("radius_m = 0.1\n[[mic]]\nazimuth_deg = 0\n".into(), 1, "solid sphere"),
        ("version = 2\nnovelty = 1\n".into(), 1, "version 2"),
        ("x,y,z\n0,1,0,05,0,02\n".into(), 2, "decimal commas"),
        ("x_mm;y_mm;z_mm\n0.5;0;0\n1,250;0;0\n".into(), 3, "ambiguous"),
        ("x,y,height\n0,0,0.1\n0.1,0,0\n".into(), 1, "\"height\" is unknown"),
        ("channel,x,y\n0,0,0\n1,0.1,0\n".into(), 2, "count from 1"),
    ];
    for (text, line, words) in cases {
        assert_refused(load(text), &[&format!("array.txt, line {line}:"), words]);
    }
    assert_refused(load("0,0,0\n0.1,0,0\n"), &["no header"]);
    assert_refused(load(format!("x,y\n{}", "0,0\n".repeat(65))), &["65 microphones, and the limit is 64"]);
    assert_refused(load("#".repeat(2 << 20)), &["2097152 bytes, and the limit is 1048576"]);
}

#[test]
fn what_is_possible_but_unlikely_draws_a_warning() {
    assert_says(&load("x,y\n0,0\n0.1,0\n").unwrap().warnings, &["free air"]);
    assert_says(&load("x,y\n0.1,0\n0.1,0\n").unwrap().warnings, &["lines 2 and 3", "same place"]);
    assert_says(&load("az,r\n1.57,0.1\n-1.57,0.1\n").unwrap().warnings, &["radians"]);
}
