//! What a recording's header adds to the settings, and where the two disagree.

use earframe_dsp::design::Setup;
use earframe_dsp::settings::{Input, Setting};
use earframe_io::audio::Info;

use crate::console;
use crate::session::Session;

/// The Furse-Malham components to third order, and those in each `.amb` file that lacks some.
const COMPONENTS: &str = "WXYZRSTUVKLMNOPQ";
const MIXED_ORDERS: [&str; 6] = ["WXY", "WXYUV", "WXYZUV", "WXYUVPQ", "WXYZUVPQ", "WXYZRSTUVPQ"];

/// The setup for one recording. A file that is marked as B-format needs no `--from`.
pub fn setup_for(session: &Session, info: &Info) -> Setup {
    let mut setup = session.setup(info.rate_hz.into(), Some(info.channels));
    if info.fuma && !session.is_chosen(Setting::From) && setup.array.is_none() {
        setup.settings.from = Input::Fuma;
    }
    if let Some(present) = mixed_order(&setup, session, info) {
        // A missing component gets a channel past the file's last, where the renderer hears silence.
        let reach = present.chars().filter_map(|letter| COMPONENTS.find(letter)).max().unwrap_or(0);
        let full = COMPONENTS[..(reach.isqrt() + 1).pow(2)].char_indices();
        let channel = |(index, letter)| 1 + present.find(letter).unwrap_or(info.channels + index);
        (setup.settings.channels, setup.input_channels) = (full.map(channel).collect(), None);
    }
    setup
}

/// Where a recording is not quite what the settings describe.
pub fn mismatches(session: &Session, info: &Info, routing: &[usize]) -> Vec<String> {
    let mut warnings = Vec::new();
    let setup = setup_for(session, info);
    let from = setup.settings.from;
    if let Some(present) = mixed_order(&setup, session, info) {
        warnings.push(format!("it has only the components {present}, so the others are taken as silent"));
    }
    if info.fuma && from != Input::Fuma {
        warnings
            .push(format!("it is marked as Furse-Malham B-format, but is read as {from}; try --from fuma"));
    }
    let unused: Vec<_> = (1..=info.channels).filter(|channel| !routing.contains(&(channel - 1))).collect();
    if !unused.is_empty() && from == Input::Mics && !session.is_chosen(Setting::Channels) {
        warnings.push(format!(
            "the array has {} microphones, so of its {} channels {} {} not used; --channels picks others",
            routing.len(),
            info.channels,
            console::channel_list(&unused),
            if unused.len() == 1 { "is" } else { "are" }
        ));
    }
    warnings
}

/// The components of a B-format file that lacks some, unless the user has picked its channels.
fn mixed_order(setup: &Setup, session: &Session, info: &Info) -> Option<&'static str> {
    let applies = info.fuma && setup.settings.from == Input::Fuma && !session.is_chosen(Setting::Channels);
    MIXED_ORDERS.into_iter().find(|present| applies && present.len() == info.channels)
}
