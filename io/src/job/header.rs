//! What a recording's header adds to the settings, and where the two disagree.

use std::cmp::Reverse;
use std::path::PathBuf;

use earframe_dsp::design::Setup;
use earframe_dsp::measure::channel_list;
use earframe_dsp::settings::{Input, Setting};

use super::session::Session;
use crate::Result;
use crate::array::Preset;
use crate::audio::{self, FUMA_COMPONENTS, Info, Mark, Reader};
use crate::error::refuse;
use crate::words::count;

/// The components in each `.amb` file that lacks some.
const MIXED_ORDERS: [&str; 6] = ["WXY", "WXYUV", "WXYZUV", "WXYUVPQ", "WXYZUVPQ", "WXYZRSTUVPQ"];

impl Session {
    /// Opens a recording, at the audio track that was asked for or else at the one that suits the settings best.
    pub fn open_recording(&self, paths: &[PathBuf]) -> Result<Reader> {
        let (None, [path]) = (self.request.file.track, paths) else {
            return Reader::open_track(paths, self.request.file.track);
        };
        let tracks = audio::tracks(path)?;
        // Best is a track that can be played, with the fewest mismatches; then a marked one, the widest, and the first.
        let merit = |&index: &usize| {
            let (info, mut setup) = (&tracks[index], self.marked_setup(&tracks[index]));
            self.request.file.apply_profile(&mut setup);
            let faults = setup.plan().ok().map(|plan| self.mismatches(info, &plan.routing).len());
            (faults.map(Reverse), info.mark.is_some(), info.channels, Reverse(index))
        };
        let best = (0..tracks.len()).max_by_key(merit).unwrap_or(0);
        if tracks.len() > 1 {
            self.reporter.note(&format!(
                "{}: of its {} audio tracks, track {} is taken, which has {}; --track picks another",
                path.display(),
                tracks.len(),
                best + 1,
                count(tracks[best].channels, "channel")
            ));
        }
        Reader::open_track(paths, Some(best + 1))
    }

    /// The setup for one recording.
    pub fn setup_for(&self, info: &Info) -> Result<Setup> {
        let mut setup = self.marked_setup(info);
        setup.mouth = self.mouth_for(setup.array.as_deref())?;
        self.request.file.apply_profile(&mut setup);
        Ok(setup)
    }

    /// A recording's mark supplies whichever of `--from`, `--array` and `--channels` are not given.
    fn marked_setup(&self, info: &Info) -> Setup {
        let mut setup = self.setup_before_profile(info.rate_hz.into(), Some(info.channels));
        let Some(mark) = self.applicable_mark(info) else { return setup };
        if !self.request.is_chosen(Setting::From) {
            setup.settings.from = mark.from;
            setup.array = setup.array.filter(|_| mark.from == Input::Mics);
        }
        if setup.settings.from != mark.from {
            return setup;
        }
        setup.array = setup.array.or_else(|| Some(Preset::named(mark.array?)?.array().into()));
        if setup.settings.channels.is_empty() {
            setup.settings.channels = mark.channels.clone();
        }
        if let Some(present) = self.mixed_order(&setup, info) {
            // A missing component gets a channel past the file's last, where the renderer hears silence.
            let reach = present.chars().filter_map(|letter| FUMA_COMPONENTS.find(letter)).max().unwrap_or(0);
            let full = FUMA_COMPONENTS[..(reach.isqrt() + 1).pow(2)].char_indices();
            let channel = |(index, letter)| 1 + present.find(letter).unwrap_or(info.channels + index);
            (setup.settings.channels, setup.input_channels) = (full.map(channel).collect(), None);
        }
        setup
    }

    /// Where a recording is not quite what the settings describe.
    pub fn mismatches(&self, info: &Info, routing: &[usize]) -> Vec<String> {
        let setup = self.marked_setup(info);
        let mut warnings =
            Vec::from_iter(self.applicable_mark(info).and_then(|mark| self.contradiction(&setup, mark)));
        if let Some(present) = self.mixed_order(&setup, info) {
            warnings.push(format!("it has only the components {present}, so the others are taken as silent"));
        }
        // The device's other channels are no news to someone who has not named it.
        let is_own_array =
            self.array.is_none() && info.mark.as_ref().is_some_and(|mark| mark.channels.is_empty());
        let unused: Vec<_> =
            (1..=info.channels).filter(|channel| !routing.contains(&(channel - 1))).collect();
        if !unused.is_empty() && !is_own_array && !self.request.is_chosen(Setting::Channels) {
            let taken = match setup.settings.from {
                Input::Mics => format!("the array has {} microphones", routing.len()),
                _ => format!("its Ambisonics has {} channels", routing.len()),
            };
            warnings.push(format!(
                "{taken}, so of its {} channels {} {} not used; --channels picks others",
                info.channels,
                channel_list(&unused),
                if unused.len() == 1 { "is" } else { "are" }
            ));
        }
        warnings
    }

    /// A recording's mark, unless the user has picked channels of which it says nothing.
    fn applicable_mark<'a>(&self, info: &'a Info) -> Option<&'a Mark> {
        let picked = &self.request.file.settings.channels;
        info.mark
            .as_ref()
            .filter(|mark| mark.channels.is_empty() || picked.iter().all(|own| mark.channels.contains(own)))
    }

    fn contradiction(&self, setup: &Setup, mark: &Mark) -> Option<String> {
        let (from, given) = (setup.settings.from, self.request.file.array.as_ref());
        let but = match (given, given.and_then(Preset::named), mark.array) {
            _ if from != mark.from => format!("but is read as {from}; try --from {}", mark.from),
            (Some(given), ..) if setup.array.is_none() => {
                format!(
                    "and so is not taken for the microphones of {}; --from mics overrules the mark",
                    given.display()
                )
            }
            (_, Some(given), Some(own)) if given.name != own => {
                format!("but is read as {}; leave out --array", given.name)
            }
            _ => return None,
        };
        Some(format!("it is marked as {mark}, {but}"))
    }

    /// The components of a B-format file that lacks some, unless the user has picked its channels.
    fn mixed_order(&self, setup: &Setup, info: &Info) -> Option<&'static str> {
        let is_fuma =
            info.mark.as_ref().is_some_and(|mark| mark.from == Input::Fuma && mark.channels.is_empty());
        let applies =
            is_fuma && setup.settings.from == Input::Fuma && !self.request.is_chosen(Setting::Channels);
        MIXED_ORDERS.into_iter().find(|present| applies && present.len() == info.channels)
    }
}

/// Refuses A-format whose microphone is not known, in more fitting words than the plan has.
pub(super) fn check_array(setup: &Setup, info: &Info) -> Result<()> {
    if setup.array.is_none()
        && setup.settings.from == Input::Mics
        && info.mark.as_ref().is_some_and(is_a_format)
    {
        refuse!(
            "it is marked as A-format; say which microphone made it: --array ambeo, h3-vr, tetramic, sps200, or a file"
        );
    }
    Ok(())
}

fn is_a_format(mark: &Mark) -> bool {
    mark.from == Input::Mics && mark.array.is_none()
}
