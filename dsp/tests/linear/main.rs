//! The linear methods, held against closed forms, the papers' findings and slow twins.

mod ambisonics;
mod bilateral;
mod heads;
mod joint;
mod matching;
mod motion;
mod playback;
mod refusals;
mod search;
mod support;
