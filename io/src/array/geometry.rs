//! Geometry files. All of them come down to entries for the whole array and entries for each microphone.

use earframe_dsp::acoustics::{Array, Baffle, Microphone};
use earframe_dsp::math::Vec3;
use earframe_dsp::settings::{Field, Setting};

use super::foreign;
use super::microphone::{self, AXES, AZIMUTH, CHANNEL, Mic, NUMERIC_KEYS, OTHER_KEYS, RADIUS};
use crate::error::{quoted, refuse};
use crate::typed::document::{self, Entry, Value, find};
use crate::typed::label::{Label, Quantity};
use crate::typed::syntax::Syntax;
use crate::typed::table::Table;
use crate::typed::text;
use crate::{Error, Result, limits};

const VERSION: usize = 1;

// Each key's spellings, as `Label::name` gives them.
const MICS: &str = "mic mics microphone microphones";
const CENTRE: &str = "centre center";
const MOUTH: &str = "mouth";
const HIGHPASS: &str = "highpass";
const ARRAY_KEYS: &[&str] =
    &["version name description source baffle", RADIUS, CENTRE, MOUTH, HIGHPASS, MICS];
/// A column that numbers the rows.
const NUMBERING: &str = "mic microphone capsule id index number no nr";

/// A head is no sphere, so microphones down to this share of the radius are moved out to the surface.
const LEAST_RADIUS_SHARE: f64 = 0.9;

pub(super) struct Geometry {
    pub description: String,
    pub source: String,
    pub warnings: Vec<String>,
    baffle: Baffle,
    microphones: Vec<Microphone>,
    channels: Vec<usize>,
    /// From the centre, and the line that gives it.
    mouth_m: Option<(Vec3, usize)>,
    highpass_hz: Option<f64>,
}

/// Whether `text` is meant as a geometry, right or wrong.
pub(crate) fn is_geometry(text: &str) -> bool {
    let opens_geometry =
        |line: &str| Label::new(line.split('=').next().unwrap_or(line)).is_any(&["baffle", MICS]);
    let is_ours = || text::lines(text).any(|(_, line)| opens_geometry(line)) || find_table(text).is_some();
    foreign::reader(text).is_some() || Syntax::of(text) == Syntax::Plain && is_ours()
}

pub(super) fn parse(text: &str) -> Result<Geometry> {
    if let Some(read) = foreign::reader(text) {
        let (array, mics) = read(text)?;
        return Geometry::new(&array, &mics);
    }
    match find_table(text) {
        Some(table) => from_table(&table),
        None if text.contains(['=', '[']) => from_toml(text),
        None => refuse!(
            "no header names its columns; begin with a line such as `x_m,y_m,z_m` or \
             `azimuth_deg,elevation_deg,radius_m`"
        ),
    }
}

fn find_table(text: &str) -> Option<Table<'_>> {
    let opens_mics =
        |line: &str| line.contains('[') && Label::new(line.split('#').next().unwrap_or(line)).is(MICS);
    let is_toml = text::lines(text).any(|(_, line)| opens_mics(line) || line.contains('{'));
    let is_header = |labels: &[Label]| {
        let has = |names| labels.iter().any(|label| label.is(names));
        let is_entry = labels.iter().any(|label| label.text.contains('='));
        labels.len() > 1 && !is_entry && (has(AZIMUTH) || has(AXES[0]) && has(AXES[1]))
    };
    Table::find(text, is_header).filter(|_| !is_toml)
}

fn from_toml(text: &str) -> Result<Geometry> {
    let entries = document::parse(text, |label| label.is_any(ARRAY_KEYS))?;
    document::check_version(&entries, VERSION)?;
    if let Some(unknown) = entries.iter().find(|entry| !entry.label.is_any(ARRAY_KEYS)) {
        return Err(unknown.fault(
            "a geometry has no such key; use baffle, radius_m, centre_m, mouth_m, highpass_hz and [[mic]]",
        ));
    }
    let mut mics = Vec::new();
    for entry in entries.iter().filter(|entry| entry.label.is(MICS)) {
        let misshapen = || entry.fault("begin each microphone with a line [[mic]]");
        for (line, entries) in entry.tables().ok_or_else(misshapen)? {
            if let Some(unknown) = entries.iter().find(|entry| !microphone::is_key(&entry.label)) {
                return Err(unknown.fault(
                    "a microphone has no such key; use azimuth_deg, elevation_deg, radius_m, position_m, \
                     pattern, facing and channel, and put the array's own keys above the first [[mic]]",
                ));
            }
            mics.push(Mic { line, entries: entries.into() });
        }
    }
    mics.sort_by_key(|mic| mic.line);
    Geometry::new(&entries, &mics)
}

fn from_table(table: &Table) -> Result<Geometry> {
    limits::RECEIVERS.check(table.rows().count())?;
    // The array's own keys stand above the header, as `# baffle = open` or `baffle,open`.
    let title_entry = |(line, title): (usize, &str)| {
        let (key, value) = title.split_once(['=', ':', '\t', ';', ','])?;
        let value = Value::Text(value.trim_matches([' ', '"', '\t', ';', ',']).into());
        let label = Label::new(key.trim_matches(['#', '%', ' ', '"']));
        label.is_any(&["baffle", RADIUS, CENTRE, MOUTH, HIGHPASS]).then_some(Entry { label, line, value })
    };
    let mut array: Vec<_> = table.titles().filter_map(title_entry).collect();
    let numbering = table.position(NUMBERING);
    let columns: Vec<_> =
        table.labels.iter().enumerate().filter(|&(index, _)| !holds_names(table, index)).collect();
    let mut numbered = Vec::new();
    for row in table.rows() {
        let (row, mut entries) = (row?, Vec::new());
        if let Some(sum) = row.cells.iter().find(|cell| Label::new(cell).is("total sum mean average")) {
            refuse!(line = row.line, "{} is no microphone; remove this row", quoted(sum));
        }
        for &(index, label) in &columns {
            let entry = |value| Entry { label: label.clone(), line: row.line, value };
            match row.cell(index) {
                _ if label.is_any(NUMERIC_KEYS) => {
                    entries.push(entry(Value::Number(table.unscaled(&row, index)?)))
                }
                "" => {}
                cell if label.is(OTHER_KEYS) => entries.push(entry(Value::Text(cell.into()))),
                cell if label.is("baffle") && numbered.is_empty() => {
                    array.push(entry(Value::Text(cell.into())))
                }
                _ => {}
            }
        }
        let number = numbering.and_then(|index| row.cell(index).parse::<usize>().ok());
        numbered.push((number, Mic { line: row.line, entries }));
    }
    // A spreadsheet may have been sorted by another column.
    if numbered.iter().all(|(number, _)| number.is_some()) {
        numbered.sort_by_key(|(number, _)| *number);
    }
    let mics: Vec<_> = numbered.into_iter().map(|(_, mic)| mic).collect();
    let mut geometry = Geometry::new(&array, &mics)?;
    let is_read = |label: &&Label| {
        label.name.is_empty() || microphone::is_key(label) || label.is_any(&[NUMBERING, "baffle"])
    };
    if let Some(unread) = columns.iter().map(|column| column.1).find(|label| !is_read(label)) {
        // A height may be left out, but not where some other column may be its misspelling.
        if !table.labels.iter().any(microphone::gives_height) {
            refuse!(
                line = table.header_line,
                "the column {} is unknown, and none gives height; name it elevation_deg, colatitude_deg or z_m",
                quoted(&unread.text)
            );
        }
        geometry.warnings.push(format!("its column {} is not used", quoted(&unread.text)));
    }
    Ok(geometry)
}

/// Whether a column only says what people call each microphone, under a heading such as `position` or `label`.
fn holds_names(table: &Table, index: usize) -> bool {
    let all =
        |is_name: fn(&str) -> bool| table.rows().all(|row| row.is_ok_and(|row| is_name(row.cell(index))));
    match &table.labels[index] {
        label if label.is("position") => table.position(AXES[0]).is_some(),
        label if label.is(CHANNEL) => {
            all(|cell| !cell.is_empty() && !cell.contains(|c: char| c.is_ascii_digit()))
        }
        label if microphone::is_key(label) || label.is("baffle") => false,
        _ => all(|cell| cell.starts_with(char::is_alphabetic)),
    }
}

impl Geometry {
    fn new(array: &[Entry], mics: &[Mic]) -> Result<Self> {
        limits::RECEIVERS.check(mics.len())?;
        let radius_m = find(array, RADIUS)?.map(microphone::radius_m).transpose()?;
        let centre_m = find(array, CENTRE)?.map(microphone::position_m).transpose()?.unwrap_or_default();
        let mut microphones =
            mics.iter().map(|mic| mic.microphone(radius_m, centre_m)).collect::<Result<Vec<_>>>()?;
        let mut warnings = plausibility_warnings(mics, &microphones);
        let nearest_m = microphones.iter().map(|mic| mic.position_m.norm()).fold(f64::MAX, f64::min);
        let baffle = baffle(array, radius_m.unwrap_or(nearest_m), &mut warnings)?;
        if let Baffle::RigidSphere { radius_m } = baffle {
            for (mic, microphone) in mics.iter().zip(&mut microphones) {
                mount(microphone, radius_m).map_err(|error| error.at_line(mic.line))?;
            }
        }
        let [description, source] =
            ["description", "source"].map(|name| find(array, name)?.map_or(Ok(""), Entry::text));
        let (description, source) = (description?.into(), source?.into());
        let mouth = |entry: &Entry| Ok::<_, Error>((microphone::position_m(entry)? - centre_m, entry.line));
        let (mouth_m, channels) = (find(array, MOUTH)?.map(mouth).transpose()?, channels(mics)?);
        let highpass_hz = find(array, HIGHPASS)?.map(highpass_hz).transpose()?;
        Ok(Self { description, source, warnings, baffle, microphones, channels, mouth_m, highpass_hz })
    }

    pub fn array(&self, name: &str) -> Result<Array> {
        let array = Array::model(name, self.baffle, self.microphones.clone())?;
        let array = array.with_channels(self.channels.clone()).with_highpass(self.highpass_hz);
        let Some((mouth_m, line)) = self.mouth_m else { return Ok(array) };
        array.with_mouth(mouth_m.into()).map_err(|defect| Error::from(defect).at_line(line))
    }
}

fn highpass_hz(entry: &Entry) -> Result<f64> {
    let cutoff_hz = entry.number(Quantity::Frequency)?;
    Setting::Highpass
        .check(&cutoff_hz.to_value())
        .map_err(|refusal| Error::from(refusal).at_line(entry.line))?;
    Ok(cutoff_hz)
}

fn baffle(array: &[Entry], radius_m: f64, warnings: &mut Vec<String>) -> Result<Baffle> {
    let Some(entry) = find(array, "baffle")? else {
        if let Some(radius) = find(array, RADIUS)? {
            return Err(
                radius.fault("is there a solid sphere? Add baffle = \"rigid-sphere\" or baffle = \"open\"")
            );
        }
        let advice = "for a head or a sphere, begin the file with: baffle = \"rigid-sphere\"";
        warnings
            .push(format!("it names no baffle, so the microphones are taken to be in free air; {advice}"));
        return Ok(Baffle::Open);
    };
    match Label::new(entry.text()?) {
        name if name.is("open none") => Ok(Baffle::Open),
        name if name.is("rigidsphere rigid") => Ok(Baffle::RigidSphere { radius_m }),
        name => Err(entry.fault(format!("{} is neither rigid-sphere nor open", quoted(&name.text)))),
    }
}

/// Puts a microphone on or outside a rigid sphere.
fn mount(microphone: &mut Microphone, radius_m: f64) -> Result<()> {
    let distance_m = microphone.position_m.norm();
    if distance_m <= LEAST_RADIUS_SHARE * radius_m {
        refuse!(
            "this microphone is {distance_m:.4} m from the centre, inside the sphere of radius {radius_m} m; \
             check the units, move it out, or shrink the sphere"
        );
    } else if microphone.pattern < 1.0 {
        refuse!("only the open baffle models a pattern; use that, or remove the pattern");
    }
    microphone.position_m *= (radius_m / distance_m).max(1.0);
    Ok(())
}

/// The input channel of each microphone, or nothing if the file gives none.
fn channels(mics: &[Mic]) -> Result<Vec<usize>> {
    let entries = mics.iter().map(|mic| find(&mic.entries, CHANNEL)).collect::<Result<Vec<_>>>()?;
    let mut channels = Vec::new();
    if entries.iter().all(Option::is_none) {
        return Ok(channels);
    }
    for (mic, entry) in mics.iter().zip(entries) {
        let Some(entry) = entry else { refuse!(line = mic.line, "give every microphone a channel, or none") };
        match entry.count()? {
            0 => return Err(entry.fault("channels count from 1")),
            channel if channels.contains(&channel) => {
                return Err(entry.fault(format!("{channel} is given twice")));
            }
            channel => channels.push(channel),
        }
    }
    Ok(channels)
}

/// What is possible, but more often a slip.
fn plausibility_warnings(mics: &[Mic], microphones: &[Microphone]) -> Vec<String> {
    let mut pairs = (0..microphones.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let alike = |&(a, b): &(usize, usize)| {
        let (a, b) = (&microphones[a], &microphones[b]);
        (a.position_m - b.position_m).norm() < 5e-4
            && a.pattern == b.pattern
            && a.facing.angle(&b.facing) < 0.01
    };
    let coincident = pairs.find(alike).map(|(a, b)| {
        format!(
            "the microphones of lines {} and {} are in the same place; check them",
            mics[a].line, mics[b].line
        )
    });
    let degrees: Vec<_> = mics.iter().filter_map(|mic| mic.number(AZIMUTH, Quantity::Angle).ok()?).collect();
    let crowded = degrees.len() == mics.len() && degrees.iter().all(|angle| angle.abs() < 6.3);
    let radians = (crowded && degrees.iter().any(|angle| angle.fract() != 0.0)).then(|| {
        "all its azimuths are under 6.3°; if they are radians, write azimuth_rad and elevation_rad".into()
    });
    coincident.into_iter().chain(radians).collect()
}
