//! What a recorder or a DAW says that a file's channels hold.

use std::fmt;

use earframe_dsp::math::harmonics;
use earframe_dsp::settings::Input;

use crate::array::Preset;
use crate::error::quoted;

/// The Furse-Malham components to third order.
pub const FUMA_COMPONENTS: &str = "WXYZRSTUVKLMNOPQ";

/// The capsules of a tetrahedral microphone, as makers name them.
const A_FORMAT: [[&str; 4]; 3] =
    [["FLU", "FRD", "BLD", "BRU"], ["LFU", "RFD", "LBD", "RBU"], ["LF", "RF", "LB", "RB"]];

/// The one recorder whose own name says which microphone it has.
const H3_VR: &str = "h3-vr";

/// A remark states a format only if it has none but these words, so that "to be made AmbiX" states nothing.
const VOCABULARY: &str = "ambisonic ambisonics a b format aformat bformat first second third 1st 2nd 3rd order foa hoa \
    acn sn3d n3d ambix fuma furse malham bilateral";

/// What a file's channels hold, by its own account.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Mark {
    /// Microphones are A-format unless there is an `array`.
    pub from: Input,
    /// The preset of the device that recorded it.
    pub array: Option<&'static str>,
    /// The channel of each signal, counted from 1. None if they are all of the file's, in order.
    pub channels: Vec<usize>,
}

impl Mark {
    pub(super) fn new(from: Input) -> Self {
        Self { from, array: None, channels: Vec::new() }
    }

    pub(super) fn of_array(preset: &'static str) -> Self {
        Self { array: Some(preset), ..Self::new(Input::Mics) }
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.from, self.array) {
            (Input::Mics, Some(H3_VR)) => write!(f, "A-format from {H3_VR}"),
            (Input::Mics, Some(preset)) => write!(f, "the microphones of {preset}"),
            (Input::Mics, None) => f.write_str("A-format"),
            (Input::Ambix, _) => f.write_str("AmbiX"),
            (Input::Fuma, _) => f.write_str("Furse-Malham B-format"),
            (Input::N3d, _) => f.write_str("N3D Ambisonics"),
            (other, _) => write!(f, "{other} Ambisonics"),
        }
    }
}

/// All that a header has on the matter.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Clues {
    /// From a field that has no other use. It outweighs the rest.
    pub mark: Option<Mark>,
    /// One for each channel, or none.
    pub names: Vec<String>,
    /// Descriptions, notes and coding history.
    pub remarks: String,
    /// The device or the program that wrote the file.
    pub originator: String,
}

impl Clues {
    /// The mark of a file of this many channels, and a warning.
    pub fn resolve(&self, channels: usize) -> (Option<Mark>, Option<String>) {
        let given = self.mark.clone().filter(|mark| mark.channels.iter().all(|&channel| channel <= channels));
        let named = by_names(&self.names).filter(|_| self.names.len() == channels);
        let count = named.as_ref().map_or(channels, |mark| mark.channels.len());
        let stated = phrases(&self.remarks).find_map(statement).filter(|mark| fits(mark, count));
        let mut mark = match (given, named, stated) {
            (Some(mark), ..) | (None, Some(mark), None) | (None, None, Some(mark)) => mark,
            // Names give the order of the channels, and not their scale.
            (None, Some(named), Some(stated)) => match (named.from, stated.from) {
                (Input::Ambix, Input::N3d) => Mark { from: Input::N3d, ..named },
                (a, b) if a == b => Mark { array: stated.array, ..named },
                _ => {
                    let warning =
                        format!("its tracks are named as {named}, but it says {stated}; neither is believed");
                    return (None, Some(warning));
                }
            },
            (None, None, None) => return (None, None),
        };
        if mark.channels.iter().copied().eq(1..=channels) {
            mark.channels.clear();
        }
        if mark.from != Input::Mics {
            return (Some(mark), None);
        }
        mark.array = mark.array.or(self.originator.to_uppercase().contains("H3-VR").then_some(H3_VR));
        let position = value_of(&self.remarks, "mic position")
            .filter(|position| !position.eq_ignore_ascii_case("upright"));
        let turned = position.map(|position| {
            format!(
                "its microphone stood {}, and is taken as upright; --pitch and --roll turn it",
                quoted(position)
            )
        });
        (Some(mark), turned)
    }
}

/// Whether a line of a description names a track or states a format, and so is not true of a rendering.
pub(super) fn describes_channels(line: &str) -> bool {
    track_name(line).is_some() || phrases(line).any(|phrase| statement(phrase).is_some())
}

/// The name in a line such as Zoom's `zTRK1=W` or Sound Devices' `sTRK3=Boom`.
pub(super) fn track_name(line: &str) -> Option<&str> {
    let (key, name) = line.split_once('=')?;
    let letters =
        key.trim().strip_suffix(|c: char| c.is_ascii_digit())?.trim_end_matches(|c: char| c.is_ascii_digit());
    (letters.len() <= 4 && letters.ends_with("TRK")).then_some(name.trim())
}

fn phrases(remarks: &str) -> impl Iterator<Item = &str> {
    remarks.split(['\r', '\n', ';', ',', '\0'])
}

fn value_of<'a>(remarks: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = phrases(remarks).filter_map(|phrase| phrase.split_once('='));
    pairs.find(|pair| pair.0.trim().eq_ignore_ascii_case(key)).map(|pair| pair.1.trim())
}

/// The format in a phrase such as `Rec Mode=AmbiX`, `Ambisonics ACN/N3D` or `Array=aria`.
fn statement(phrase: &str) -> Option<Mark> {
    if let Some(preset) = value_of(phrase, "array").and_then(Preset::named) {
        return Some(Mark::of_array(preset.name));
    }
    let value = phrase.rsplit(['=', ':']).next()?.to_lowercase();
    let words: Vec<_> = value.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let has = |wanted: &[&str]| wanted.iter().any(|word| words.contains(word));
    let formats = [
        (Input::Mics, has(&["aformat"]) || has(&["a"]) && has(&["format", "ambisonic", "ambisonics"])),
        (Input::Ambix, has(&["ambix", "sn3d"])),
        (Input::Fuma, has(&["fuma", "malham"])),
        (Input::N3d, has(&["n3d"])),
        (Input::Bilateral, has(&["bilateral"])),
    ];
    let mut stated = formats.into_iter().filter(|format| format.1);
    let is_plain = words.iter().all(|word| VOCABULARY.split(' ').any(|known| known == *word));
    stated.next().filter(|_| is_plain && stated.next().is_none()).map(|format| Mark::new(format.0))
}

/// A remark often outlives the channels that it was about, as in a stereo mix of them.
fn fits(mark: &Mark, channels: usize) -> bool {
    let is_full = |channels| harmonics::order_of(channels).is_some_and(|order| order > 0);
    match (mark.from, mark.array.and_then(Preset::named)) {
        (Input::Mics, Some(preset)) => channels >= preset.array().microphone_count(),
        (Input::Mics, None) => channels == 4,
        (Input::Bilateral, _) => channels.is_multiple_of(2) && is_full(channels / 2),
        _ => is_full(channels),
    }
}

/// The first format of which a run of tracks has the names. A recorder may have others beside them, such as a mix.
fn by_names(names: &[String]) -> Option<Mark> {
    // Nuendo adds the order, as in ACN0-FOA.
    let tidy =
        |name: &String| name.to_uppercase().split('-').next().unwrap_or_default().replace([' ', '_'], "");
    let names: Vec<_> = names.iter().map(tidy).collect();
    let run = |from: Input, wanted: Vec<String>| {
        let start = names.windows(wanted.len()).position(|window| window == wanted)?;
        Some(Mark { channels: (start + 1..=start + wanted.len()).collect(), ..Mark::new(from) })
    };
    let letters = |letters: &str| letters.chars().map(String::from).collect();
    let counts = || (1..names.len().isqrt()).rev().map(harmonics::channels);
    (counts().find_map(|count| run(Input::Ambix, (0..count).map(|acn| format!("ACN{acn}")).collect())))
        .or_else(|| counts().find_map(|count| run(Input::Ambix, letters("WYZXVTRSUQOMKLNP".get(..count)?))))
        .or_else(|| counts().find_map(|count| run(Input::Fuma, letters(FUMA_COMPONENTS.get(..count)?))))
        .or_else(|| A_FORMAT.iter().find_map(|capsules| run(Input::Mics, capsules.map(String::from).into())))
}
