//! The look. Teal is what the user sets, amber is sound, and coral is trouble.

use std::sync::Arc;

use egui::style::ScrollStyle;
use egui::{Color32, Context, CornerRadius, FontData, FontDefinitions, FontFamily, FontId, Shadow};
use egui::{Stroke, TextStyle, Theme, vec2};

pub const BACKDROP: Color32 = Color32::from_rgb(0x10, 0x13, 0x18);
pub const CARD: Color32 = Color32::from_rgb(0x1a, 0x1e, 0x26);
pub const WELL: Color32 = Color32::from_rgb(0x12, 0x15, 0x1b);
pub const RAISED: Color32 = Color32::from_rgb(0x28, 0x2e, 0x39);
pub const LINE: Color32 = Color32::from_rgb(0x36, 0x3e, 0x4c);
pub const TEXT: Color32 = Color32::from_rgb(0xe8, 0xeb, 0xf0);
pub const DIM: Color32 = Color32::from_rgb(0xa0, 0xa9, 0xb8);
pub const FAINT: Color32 = Color32::from_rgb(0x7c, 0x86, 0x97);
pub const TEAL: Color32 = Color32::from_rgb(0x4f, 0xd6, 0xc3);
pub const DEEP_TEAL: Color32 = Color32::from_rgb(0x1d, 0x48, 0x48);
pub const AMBER: Color32 = Color32::from_rgb(0xff, 0xb8, 0x55);
pub const CORAL: Color32 = Color32::from_rgb(0xff, 0x80, 0x72);
pub const VIOLET: Color32 = Color32::from_rgb(0xb0, 0x9c, 0xff);
pub const BLUE: Color32 = Color32::from_rgb(0x6c, 0xb0, 0xff);

/// The space between cards, and the height of a control.
pub const GAP: f32 = 10.0;
pub const ROW: f32 = 26.0;
/// Of a control that can be grabbed, and has no effect yet.
pub const UNUSED_OPACITY: f32 = 0.45;
pub const ROUND: u8 = 5;

const STRONG: &str = "strong";

pub fn body() -> FontId {
    FontId::proportional(13.0)
}

pub fn small() -> FontId {
    FontId::proportional(11.0)
}

pub fn strong(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name(STRONG.into()))
}

/// A number with a true minus sign.
pub fn signed(number: impl ToString) -> String {
    number.to_string().replace('-', "−")
}

/// Takes effect from the next frame.
pub fn install(context: &Context) {
    let mut fonts = FontDefinitions::empty();
    let regular = &include_bytes!("../../fonts/Inter-Regular.otf")[..];
    let semibold = &include_bytes!("../../fonts/Inter-SemiBold.otf")[..];
    for (family, bytes) in [
        (FontFamily::Proportional, regular),
        (FontFamily::Monospace, regular),
        (FontFamily::Name(STRONG.into()), semibold),
    ] {
        fonts.font_data.insert(family.to_string(), Arc::new(FontData::from_static(bytes)));
        fonts.families.insert(family.clone(), vec![family.to_string()]);
    }
    context.set_fonts(fonts);

    context.set_theme(Theme::Dark);
    context.style_mut_of(Theme::Dark, |style| {
        style.text_styles.extend([
            (TextStyle::Body, body()),
            (TextStyle::Button, body()),
            (TextStyle::Small, small()),
        ]);
        style.spacing.item_spacing = vec2(8.0, 8.0);
        style.spacing.button_padding = vec2(10.0, 4.0);
        style.spacing.interact_size.y = ROW;
        style.spacing.tooltip_width = 340.0;
        style.spacing.scroll = ScrollStyle { foreground_color: true, bar_width: 4.0, ..ScrollStyle::solid() };
        style.interaction.selectable_labels = false;

        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (BACKDROP, RAISED, WELL);
        visuals.window_stroke = Stroke::new(1.0, LINE);
        visuals.popup_shadow =
            Shadow { offset: [0, 4], blur: 14, spread: 0, color: Color32::from_black_alpha(120) };
        visuals.weak_text_color = Some(FAINT);
        visuals.selection.bg_fill = DEEP_TEAL;
        visuals.selection.stroke = Stroke::new(1.0, TEAL);
        visuals.text_cursor.stroke = Stroke::new(1.5, TEAL);
        let widgets = &mut visuals.widgets;
        for (state, fill, edge) in [
            (&mut widgets.noninteractive, CARD, RAISED),
            (&mut widgets.inactive, RAISED, Color32::TRANSPARENT),
            (&mut widgets.hovered, LINE, LINE),
            (&mut widgets.active, LINE, TEAL),
            (&mut widgets.open, LINE, LINE),
        ] {
            (state.bg_fill, state.weak_bg_fill) = (fill, fill);
            (state.bg_stroke, state.fg_stroke) = (Stroke::new(1.0, edge), Stroke::new(1.0, TEXT));
            (state.corner_radius, state.expansion) = (CornerRadius::same(ROUND), 0.0);
        }
    });
}
