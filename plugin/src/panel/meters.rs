//! The output meters.

use earframe_dsp::design::Design;
use earframe_dsp::settings::Output;
use egui::{Align2, Rect, Sense, Ui, pos2, vec2};

use super::levels::{Levels, meter_height};
use super::theme;

/// A bar for each output channel, over all the room that is left.
pub fn show(ui: &mut Ui, levels: &Levels, playing: Option<&Design>) {
    let (rect, response) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
    response
        .on_hover_text("The peak level of each output channel, in dB below full scale, before protection.");
    let bars = Rect::from_min_max(rect.min + vec2(26.0, 6.0), rect.max - vec2(0.0, 18.0));
    let y = |level_db| bars.bottom() - meter_height(level_db) * bars.height();
    let painter = ui.painter();
    for level_db in [0.0, -12.0, -24.0, -36.0, -48.0] {
        let place = pos2(bars.left() - 6.0, y(level_db));
        painter.text(place, Align2::RIGHT_CENTER, theme::signed(level_db), theme::small(), theme::FAINT);
    }
    let count = playing.map_or(2, |design| design.plan().outputs);
    let pitch = bars.width() / count as f32;
    for (channel, &level_db) in levels.outputs_db[..count].iter().enumerate() {
        let left = bars.left() + channel as f32 * pitch;
        let well = Rect::from_x_y_ranges(left..=left + 0.8 * pitch, bars.y_range());
        painter.rect_filled(well, 2, theme::WELL);
        painter.rect_filled(
            well.with_min_y(y(level_db)),
            2,
            if level_db > 0.0 { theme::CORAL } else { theme::AMBER },
        );
    }
    let names = match playing.map(|design| design.setup().settings.to) {
        None | Some(Output::Binaural) => vec!["L".into(), "R".into()],
        Some(Output::Ambix | Output::N3d) if count == 4 => ["W", "Y", "Z", "X"].map(String::from).into(),
        _ => vec![format!("1–{count}")],
    };
    for (index, name) in names.iter().enumerate() {
        let x = bars.left() + (index as f32 + 0.4) * bars.width() / names.len() as f32;
        painter.text(pos2(x, rect.bottom()), Align2::CENTER_BOTTOM, name, theme::small(), theme::DIM);
    }
}
