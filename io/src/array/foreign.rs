//! Other programs' geometry files, as the entries of one of ours. Their axes are taken as they stand.

use super::microphone::{AXES, AZIMUTH, CHANNEL, ELEVATION, Mic, RADIUS};
use crate::Result;
use crate::error::refuse;
use crate::typed::document::{Entry, Value, find, find_within};
use crate::typed::label::{Label, Quantity};
use crate::typed::syntax::Syntax;
use crate::typed::{braces, text, xml};

/// The entries of the whole array, and the microphones.
pub(super) type Entries = (Vec<Entry>, Vec<Mic>);

/// The reader for `text`, if it is another program's geometry.
pub(super) fn reader(text: &str) -> Option<fn(&str) -> Result<Entries>> {
    let has = |word| text.to_lowercase().contains(word);
    let opens_general = |(_, line): (_, &str)| {
        let (key, value) = line.split_once([':', '=']).unwrap_or_default();
        key.trim().eq_ignore_ascii_case("general") && value.trim().chars().next().is_none_or(|c| c == '{')
    };
    match Syntax::of(text) {
        Syntax::Xml if has("<micarray") || has("<pos") => Some(acoular),
        Syntax::Json if has("genericlayout") || has("loudspeakerlayout") => Some(layout),
        Syntax::Plain if has("mics") && text::lines(text).any(opens_general) => Some(odas),
        _ => None,
    }
}

/// `<MicArray>`, with a `<pos x y z>` in metres for each channel.
fn acoular(text: &str) -> Result<Entries> {
    let (mut array, mut mics) = (Vec::new(), Vec::new());
    for xml::Element { label, line, attributes, .. } in xml::parse(text)? {
        if label.is("pos") {
            mics.push(Mic { line, entries: only(&attributes, &AXES) });
        } else if label.is("micarray") {
            array = attributes;
        }
    }
    Ok((in_free_air(array), mics))
}

/// `general.mics` has each microphone's mean position `mu` in metres, and `mapping.map` their channels.
fn odas(text: &str) -> Result<Entries> {
    let file = braces::parse(text)?;
    let Some(tables) = find_within(&file, &["general", "mics"])?.and_then(Entry::tables) else {
        refuse!("it is an ODAS configuration with no list of mics under general")
    };
    let mut mics = Vec::new();
    for (line, entries) in tables {
        let Some(mean) = find(entries, "mu")? else {
            refuse!(line = line, "this microphone has no position mu")
        };
        mics.push(Mic {
            line,
            entries: vec![Entry {
                label: Label { name: "position".into(), ..mean.label.clone() },
                ..mean.clone()
            }],
        });
    }
    if let Some(map) = find_within(&file, &["mapping", "map"])? {
        let channels = map.numbers(Quantity::Ratio)?;
        if channels.len() != mics.len() {
            return Err(map.fault(format!(
                "it has {} channels for {} microphones",
                channels.len(),
                mics.len()
            )));
        }
        for (mic, channel) in mics.iter_mut().zip(channels) {
            mic.entries.push(Entry {
                label: Label::new("channel"),
                line: map.line,
                value: Value::Number(channel),
            });
        }
    }
    Ok((in_free_air(file), mics))
}

/// The layouts that SPARTA and the IEM Plug-in Suite exchange: directions in degrees, each with its channel.
fn layout(text: &str) -> Result<Entries> {
    let file = braces::parse(text)?;
    let list = find_within(&file, &["genericlayout loudspeakerlayout", "elements loudspeakers"])?;
    let Some(tables) = list.and_then(Entry::tables) else { refuse!("its layout has no list of Elements") };
    let has_radius = find(&file, RADIUS)?.is_some();
    let mut mics = Vec::new();
    for (line, entries) in tables {
        if find(entries, "isimaginary")?.map(Entry::switch).transpose()? == Some(true) {
            continue;
        }
        let mut mic = Mic { line, entries: only(entries, &[AZIMUTH, ELEVATION, RADIUS, CHANNEL]) };
        // Both programs write 1 where they keep only the direction.
        if mic.number(RADIUS, Quantity::Length)?.is_none_or(|radius_m| radius_m == 1.0) {
            if !has_radius {
                refuse!(
                    line = line,
                    "it gives directions and not the array's size, for a Radius of 1 is a placeholder; after its \
                     first brace, add for example \"baffle\": \"rigid-sphere\", \"radius_m\": 0.042,"
                );
            }
            mic.entries.retain(|entry| !entry.label.is(RADIUS));
        }
        mics.push((find(entries, CHANNEL)?.map(Entry::count).transpose()?, mic));
    }
    mics.sort_by_key(|(channel, _)| *channel);
    Ok((file, mics.into_iter().map(|(_, mic)| mic).collect()))
}

fn only(entries: &[Entry], names: &[&str]) -> Vec<Entry> {
    entries.iter().filter(|entry| entry.label.is_any(names)).cloned().collect()
}

/// Acoular and ODAS know no baffle, so there is none unless someone has added one.
fn in_free_air(mut array: Vec<Entry>) -> Vec<Entry> {
    if !array.iter().any(|entry| entry.label.is("baffle")) {
        array.push(Entry { label: Label::new("baffle"), line: 1, value: Value::Text("open".into()) });
    }
    array
}
