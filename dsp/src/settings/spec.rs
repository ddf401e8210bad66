//! What a setting's declaration says of it.

use std::ops::RangeInclusive;

/// How one setting is named, and what values it takes.
#[derive(Debug, Clone, Copy)]
pub struct Spec {
    /// Its flag, without the dashes. With underscores, it is the ID of its plugin parameter.
    pub name: &'static str,
    /// What hosts and the panel call it.
    pub label: &'static str,
    /// What refusals call it.
    pub subject: &'static str,
    /// Its heading in the command's help.
    pub group: Group,
    /// What values it takes.
    pub kind: Kind,
    /// If it may be left out, what then applies.
    pub unset: Option<&'static str>,
}

/// The headings of the command's help, in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    /// What comes in and what goes out.
    Signals,
    /// The linear filters.
    Filters,
    /// The listener's ears and motion.
    Head,
    /// The stages that work on the microphones.
    Wearer,
    /// The stages that correct the filters.
    Enhancement,
    /// The balance of the sources and the room.
    Mix,
}

/// The values that a setting takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// A real number.
    Number(Scale),
    /// A real number for each microphone.
    Numbers(Scale),
    /// An Ambisonics order, whose range depends on the other settings.
    Order,
    /// On or off.
    Switch,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// Channels or microphones, counted from 1.
    Channels,
    /// A file's path.
    File,
    /// The same, or the name of a preset.
    Array,
    /// What the angles in a file of measured responses mean.
    Angles,
    /// Which way the axes of a pose file point.
    Axes,
    /// What a file calls one of the things that it holds.
    Name,
    /// One of a file's audio tracks, counted from 1.
    Track,
}

/// The range of a number, and how a control runs over it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    /// The least and the most that it may be.
    pub limits: [f64; 2],
    /// The ends of its control, where those lie within the limits.
    pub ends: [f64; 2],
    /// What it is measured in.
    pub unit: Unit,
    /// How many decimals its control shows. With none, the control moves in whole steps.
    pub decimals: usize,
    /// A control's position is the value's share of the range, to this power.
    pub skew: f32,
    /// Where the control of a number that may be left out stands at first.
    pub start: f64,
}

/// What a number is measured in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named after its unit")]
pub enum Unit {
    Ratio,
    Decibels,
    Hertz,
    Metres,
    Degrees,
    Seconds,
    Lufs,
}

impl Spec {
    pub(super) const fn new(group: Group, name: &'static str, label: &'static str, kind: Kind) -> Self {
        Self { name, label, subject: name, group, kind, unset: None }
    }

    pub(super) const fn called(self, subject: &'static str) -> Self {
        Self { subject, ..self }
    }

    pub(super) const fn unset_is(self, meaning: &'static str) -> Self {
        Self { unset: Some(meaning), ..self }
    }

    /// The scale of a number, or of a list of them.
    pub const fn scale(&self) -> Option<Scale> {
        if let Kind::Number(scale) | Kind::Numbers(scale) = self.kind { Some(scale) } else { None }
    }
}

impl Group {
    /// As the help prints it.
    pub const fn heading(self) -> &'static str {
        match self {
            Self::Signals => "Input and output",
            Self::Filters => "Filters",
            Self::Head => "Head",
            Self::Wearer => "Own voice, wind and rumble",
            Self::Enhancement => "Enhancement",
            Self::Mix => "Focus and ambience",
        }
    }
}

impl Scale {
    pub(super) const fn new(range: RangeInclusive<f64>, unit: Unit, decimals: usize) -> Self {
        let limits = [*range.start(), *range.end()];
        Self { limits, ends: limits, unit, decimals, skew: 1.0, start: 0.0 }
    }

    pub(super) const fn skewed(self, skew: f32) -> Self {
        Self { skew, ..self }
    }

    pub(super) const fn starting_at(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// Any angle is taken, and a control runs `end_deg` each way.
    pub(super) const fn angle(end_deg: f64) -> Self {
        Self { ends: [-end_deg, end_deg], ..Self::new(-3600.0..=3600.0, Unit::Degrees, 1) }
    }

    /// The limits.
    pub const fn range(&self) -> RangeInclusive<f64> {
        self.limits[0]..=self.limits[1]
    }

    /// `value`, held within the limits.
    pub const fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.limits[0], self.limits[1])
    }
}

impl Unit {
    /// As it follows a number.
    pub const fn symbol(self) -> &'static str {
        match self {
            Self::Ratio => "",
            Self::Decibels => " dB",
            Self::Hertz => " Hz",
            Self::Metres => " m",
            Self::Degrees => "°",
            Self::Seconds => " s",
            Self::Lufs => " LUFS",
        }
    }

    /// In words, if it has any.
    pub const fn name(self) -> Option<&'static str> {
        match self {
            Self::Ratio => None,
            Self::Decibels => Some("decibels"),
            Self::Hertz => Some("hertz"),
            Self::Metres => Some("metres"),
            Self::Degrees => Some("degrees"),
            Self::Seconds => Some("seconds"),
            Self::Lufs => Some("LUFS"),
        }
    }
}
