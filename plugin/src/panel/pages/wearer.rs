//! The wearer's own voice, wind and rumble.

use earframe_dsp::settings::Setting;
use egui::{Align2, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::files::{file_field, save_field};
use crate::panel::context::Context;
use crate::panel::files::{Action, Files, Slot};
use crate::panel::learner::{LEARNING_S, Learner};
use crate::panel::levels::Levels;
use crate::panel::theme::{self, ROUND, ROW};
use crate::panel::widgets::{self, note, row};
use crate::panel::words::list;

/// A microphone is said to be hit from this certainty.
const HIT: f32 = 0.5;

pub fn show(ui: &mut Ui, cx: &Context, levels: &Levels, files: &mut Files, learner: &mut Learner) {
    cx.switched_slider(ui, Setting::Voice);
    if cx.why_unused(Setting::Voice).is_none() {
        mouth(ui, cx, files, learner);
    }
    ui.separator();
    cx.switched_slider(ui, Setting::Wind);
    let why_no_wind = cx.request.choices.settings.wind.is_none().then_some("wind is not being looked for");
    let help = "The microphones that wind, a knock or rubbing is on now.";
    row(ui, "Hit", help, cx.why_unused(Setting::Wind).or(why_no_wind), |ui| hit_lamps(ui, cx, levels));
    ui.separator();
    cx.switched_slider(ui, Setting::Highpass);
    let setup =
        cx.playing().map(|design| design.setup()).filter(|setup| setup.settings.highpass_hz.is_none());
    if let Some(cutoff_hz) = setup.and_then(|setup| setup.highpass_hz()) {
        note(ui, &format!("While this is off, the array's own {cutoff_hz} Hz keeps its DC out."));
    }
}

fn mouth(ui: &mut Ui, cx: &Context, files: &mut Files, learner: &mut Learner) {
    let has_model = matches!(cx.request.array(), Ok(Some(array)) if array.mouth_m().is_some());
    let hint = if has_model {
        "The array's own, or a recording's path"
    } else {
        "Learn it, or give a recording's path"
    };
    let help = Setting::Mouth.help();
    row(ui, "Mouth", help, None, |ui| file_field(ui, cx, files, Slot::Mouth, "Mouth", hint));
    row(ui, "", help, None, |ui| match learner.progress() {
        Some(progress) => {
            if ui.button("Cancel").accessible_name("Cancel learning").clicked() {
                learner.cancel();
            }
            widgets::progress_bar(ui, progress);
            ui.label(widgets::remark("Listening: play the wearer alone"));
        }
        None => {
            if ui.button("Learn").clicked() {
                learner.start(cx);
            }
            ui.label(widgets::remark(format!("From the next {LEARNING_S} seconds, of the wearer alone")));
        }
    });
    if cx.request.equipment.mouth.as_ref().is_some_and(|mouth| mouth.stored.path.is_none()) {
        let help = "The project keeps it. A file is needed only for saved settings, or for --mouth.";
        row(ui, "Save mouth", help, None, |ui| save_field(ui, cx, files, Action::SaveMouth, "mouth"));
    }
}

/// A lamp for each microphone.
fn hit_lamps(ui: &mut Ui, cx: &Context, levels: &Levels) {
    let Some(design) = cx.playing() else { return };
    let hits: Vec<_> = design.plan().routing.iter().map(|&channel| levels.wind[channel]).collect();
    let (whole, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::hover());
    let pitch = (whole.width() / hits.len() as f32).min(ROW + 4.0);
    for (index, &hit) in hits.iter().enumerate() {
        let lamp = Rect::from_min_size(whole.min + vec2(index as f32 * pitch, 0.0), vec2(0.85 * pitch, ROW));
        ui.painter().rect_filled(lamp, ROUND, theme::WELL.lerp_to_gamma(theme::CORAL, hit));
        if pitch > 18.0 {
            let colour = if hit > HIT { theme::WELL } else { theme::DIM };
            ui.painter().text(lamp.center(), Align2::CENTER_CENTER, index + 1, theme::small(), colour);
        }
    }
    let hit: Vec<_> = (0..hits.len()).filter(|&index| hits[index] > HIT).collect();
    let words = if hit.is_empty() {
        "No microphone is hit".into()
    } else {
        format!("Hit: microphone {}", list(&hit))
    };
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, &words));
    response.on_hover_text(words);
}
