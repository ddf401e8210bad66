//! What the panel calls each choice, and what it says of it.

use earframe_dsp::settings::{Blend, Enhance, Fit, Focus, Input, Method, Output, Profile, Solver};

use crate::params::Choice;

/// A choice with a label and a tooltip.
pub trait Described: Choice {
    /// `None` for a variant that has no words yet.
    fn words(self) -> Option<(&'static str, &'static str)>;

    fn label(self) -> &'static str {
        self.words().map_or(self.spelling(), |words| words.0)
    }

    fn help(self) -> &'static str {
        self.words().map_or("", |words| words.1)
    }
}

macro_rules! describe {
    ($type:ty { $($value:pat => $label:literal, $help:literal;)+ }) => {
        impl Described for $type {
            fn words(self) -> Option<(&'static str, &'static str)> {
                match self {
                    $($value => Some(($label, $help)),)+
                    _ => None,
                }
            }
        }
    };
}

describe!(Input {
    Input::Mics => "Mics", "The track holds the array's microphones, one to a channel.";
    Input::Ambix => "AmbiX", "The track holds Ambisonics in the usual format: ACN order, SN3D.";
    Input::Fuma => "FuMa", "The track holds B-format in the older Furse-Malham order.";
    Input::Bilateral => "Bilateral", "The track holds the left ear's AmbiX channels, then the right ear's.";
    Input::N3d => "N3D", "The track holds Ambisonics in ACN order and N3D, as some plugins make it.";
});

describe!(Output {
    Output::Binaural => "Binaural", "For headphones: left and right on channels 1 and 2.";
    Output::Ambix => "AmbiX", "Ambisonics, for a 360° video, a game engine or another decoder.";
    Output::Bilateral => "Bilateral", "Ambisonics about each ear, to be decoded by Earframe later.";
    Output::N3d => "N3D", "Ambisonics in ACN order and N3D, for a plugin that expects it.";
});

describe!(Option<Method> {
    None => "Auto", "The best method for this input and output.";
    Some(Method::Bsm) => "BSM", "Straight to the ears, solved anew as the head turns. The most accurate for headphones.";
    Some(Method::Joint) => "Joint", "Ambisonics, bent by alpha towards what headphones need.";
    Some(Method::Asm) => "ASM", "The most faithful Ambisonics that the array can give.";
    Some(Method::Bilateral) => "Bilateral", "Ambisonics about each ear, which keeps the time between the ears.";
});

describe!(Fit {
    Fit::MagLs => "MagLS", "Matches level and phase below the cutoff, and level alone above it. Keeps the treble.";
    Fit::Ls => "LS", "Matches level and phase everywhere. The textbook solution, and dull in the treble.";
    Fit::IMagLs => "iMagLS", "As MagLS, and the level difference between the ears too. Slower to design.";
});

describe!(Solver {
    Solver::Direct => "Direct", "The quick solver.";
    Solver::Network => "Network", "The published neural-network solver. Much slower; for comparison.";
});

describe!(Blend {
    Blend::Optimal => "Optimal", "The best filters for each alpha.";
    Blend::Linear => "Linear", "The published straight line between the two extremes.";
});

describe!(Enhance {
    Enhance::Off => "Off", "Fixed filters alone: the least latency, and nothing that reacts to the sound.";
    Enhance::Adaptive => "Adaptive", "Finds the sources and sharpens their directions. Adds latency.";
    Enhance::Neural => "Neural", "A trained network improves first-order Ambisonics. Adds latency.";
});

describe!(Focus {
    Focus::Off => "Off", "All directions alike.";
    Focus::Direction => "Direction", "Keeps one direction in the room, and lowers the rest. Drag it on the map. Adds latency.";
    Focus::Head => "Where I look", "Keeps what is before the listener's head, and lowers the rest. Adds latency.";
});

describe!(Profile {
    Profile::Faithful => "Faithful", "The recording as it was, through fixed filters, with the least latency.";
    Profile::Everyday => "Everyday", "The best sound for a worn device: adaptive, the own voice in the middle, and no wind or rumble.";
    Profile::Conversation => "Conversation", "As Everyday, with a focus where the listener looks, and less ambience.";
});

/// "6", "6 and 7", "2, 6 and 7" or "8 to 32", of numbers that count from 0.
pub fn list(numbers: &[usize]) -> String {
    let names: Vec<String> = numbers.iter().map(|number| (number + 1).to_string()).collect();
    match &names[..] {
        [first, _, _, .., last] if numbers.windows(2).all(|pair| pair[1] == pair[0] + 1) => {
            format!("{first} to {last}")
        }
        [some @ .., last] if !some.is_empty() => format!("{} and {last}", some.join(", ")),
        _ => names.concat(),
    }
}

/// A clause as the start of a sentence.
pub fn capitalised(clause: &str) -> String {
    let mut letters = clause.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
