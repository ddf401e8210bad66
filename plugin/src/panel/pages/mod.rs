//! The pages of settings. The first has all that most people need.

mod design;
mod files;
mod listen;
mod microphones;
mod mix;
mod tracking;
mod wearer;

use egui::Ui;

use super::context::Context;
use super::files::Files;
use super::learner::Learner;
use super::levels::Levels;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Page {
    #[default]
    Listen,
    Mix,
    Input,
    Wearer,
    Tracking,
    Design,
    Files,
}

impl Page {
    pub const ALL: [Self; 7] =
        [Self::Listen, Self::Mix, Self::Input, Self::Wearer, Self::Tracking, Self::Design, Self::Files];

    pub fn title(self) -> &'static str {
        match self {
            Self::Listen => "Listen",
            Self::Mix => "Mix",
            Self::Input => "Input",
            Self::Wearer => "Wearer",
            Self::Tracking => "Tracking",
            Self::Design => "Design",
            Self::Files => "Files",
        }
    }

    pub fn show(self, ui: &mut Ui, cx: &Context, levels: &Levels, files: &mut Files, learner: &mut Learner) {
        match self {
            Self::Listen => listen::show(ui, cx, files),
            Self::Mix => mix::show(ui, cx, files),
            Self::Input => microphones::show(ui, cx, levels),
            Self::Wearer => wearer::show(ui, cx, levels, files, learner),
            Self::Tracking => tracking::show(ui, cx, files),
            Self::Design => design::show(ui, cx),
            Self::Files => files::show(ui, cx, files),
        }
    }
}
