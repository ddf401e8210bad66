//! The room from above, with its front at the top: the listener's head, the microphones around it, and a
//! ring that shows where sound is arriving from, and the focus.

use std::f32::consts::TAU;

use earframe_dsp::design::Design;
use earframe_dsp::math::{Orientation, Vec3, azimuth_elevation_deg, direction};
use earframe_dsp::settings::{Focus, Input, Setting};
use egui::{
    Align2, Color32, CursorIcon, Mesh, Painter, Pos2, Rect, Response, Sense, Shape, Stroke, Ui, Vec2,
    WidgetInfo, vec2,
};
use nice_plug::prelude::{FloatParam, Param};

use super::context::Context;
use super::levels::Levels;
use super::observer::Arrivals;
use super::{theme, widgets};
use crate::params::{set, wrap_azimuth_deg};

/// Radii, as shares of the view's.
const HEAD: f32 = 0.32;
const MICROPHONES: f32 = 0.52;
const RING: f32 = 0.70;
const RING_DEPTH: f32 = 0.22;
const FOCUS: f32 = 0.88;
const ARROW_STEP_DEG: f32 = 5.0;
/// More microphones than this are drawn as dots, with no numbers.
const MAX_NUMBERED: usize = 12;

pub fn show(ui: &mut Ui, cx: &Context, levels: &Levels, arrivals: &Arrivals) {
    let (rect, response) = ui.allocate_exact_size(ui.available_size(), Sense::click_and_drag());
    let view =
        TopView { painter: ui.painter(), centre: rect.center(), radius: rect.size().min_elem() / 2.0 - 4.0 };

    let yaw = cx.params.number(Setting::Yaw);
    turn(ui, cx, yaw, &response, view.centre);

    let readings = &cx.session.link.readings;
    let wearer = readings.wearer.get().unwrap_or_default();
    let controls =
        cx.params.controls().with_motion(readings.motion.get().unwrap_or_default(), Orientation::default());
    let (head, focus) = (controls.head, cx.request.choices.settings.focus);
    view.ring(arrivals, wearer);
    if let Some(axis) = controls.focus_axis(focus) {
        let azimuth_deg = azimuth_elevation_deg(&axis.into()).0;
        view.focus(azimuth_deg, controls.focus_width_deg);
        if focus == Focus::Direction {
            focus_handle(ui, cx, &view, azimuth_deg);
        }
    }
    view.head(head, is_highlighted(&response));
    if let Some(design) = cx.playing().filter(|design| design.setup().settings.from == Input::Mics) {
        view.microphones(design, levels, wearer);
    }
    let [yaw_deg, pitch_deg, roll_deg] = head.degrees().map(|angle| theme::signed(angle.round() as i32));
    let corner =
        |place, align, text: &str, colour| ui.painter().text(place, align, text, theme::small(), colour);
    corner(
        rect.left_bottom(),
        Align2::LEFT_BOTTOM,
        &format!("yaw {yaw_deg}°\npitch {pitch_deg}°\nroll {roll_deg}°"),
        theme::DIM,
    );
    corner(rect.right_bottom(), Align2::RIGHT_BOTTOM, "drag to\nturn", theme::FAINT);
    corner(rect.left_top(), Align2::LEFT_TOP, "Where sound\narrives from", theme::AMBER.gamma_multiply(0.8));

    response.widget_info(|| WidgetInfo::slider(true, yaw.value().into(), "Head"));
    response.on_hover_cursor(CursorIcon::Grab);
}

fn is_highlighted(response: &Response) -> bool {
    response.hovered() || response.dragged() || response.has_focus()
}

/// Has an azimuth follow the pointer round `centre`, and the keys.
fn turn(ui: &Ui, cx: &Context, azimuth: &FloatParam, response: &Response, centre: Pos2) {
    widgets::drag(cx.host, azimuth, response, |from| {
        let now = response.interact_pointer_pos().map_or(Vec2::ZERO, |pointer| pointer - centre);
        (from + ((now - response.drag_delta()).angle() - now.angle()) / TAU).rem_euclid(1.0)
    });
    let steps = widgets::arrow_steps(ui, response);
    if widgets::wants_reset(ui, response) {
        set(cx.host, azimuth, azimuth.default_plain_value());
    } else if steps != 0.0 {
        let turned_deg = azimuth.value() - steps * ARROW_STEP_DEG;
        set(cx.host, azimuth, wrap_azimuth_deg(turned_deg.into()) as f32);
    }
}

fn focus_handle(ui: &Ui, cx: &Context, view: &TopView, azimuth_deg: f64) {
    let (azimuth, place) = (cx.params.number(Setting::FocusAzimuth), view.towards(azimuth_deg, FOCUS));
    let grip = Rect::from_center_size(place, Vec2::splat(28.0));
    let response = ui.interact(grip, ui.make_persistent_id("focus handle"), Sense::click_and_drag());
    turn(ui, cx, azimuth, &response, view.centre);
    let colour = if is_highlighted(&response) { theme::TEXT } else { theme::VIOLET };
    view.painter.circle(place, 7.0, colour, Stroke::new(2.0, theme::CARD));
    response.widget_info(|| WidgetInfo::slider(true, azimuth.value().into(), "Focus on the map"));
    response.on_hover_cursor(CursorIcon::Grab).on_hover_text("Drag to move the focus.");
}

struct TopView<'a> {
    painter: &'a Painter,
    centre: Pos2,
    radius: f32,
}

impl TopView<'_> {
    /// Where a point of the room, in units of the view's radius, is drawn.
    fn place(&self, point: Vec3) -> Pos2 {
        self.centre - self.radius * vec2(point.y as f32, point.x as f32)
    }

    fn towards(&self, azimuth_deg: f64, distance: f32) -> Pos2 {
        self.place(direction(azimuth_deg, 0.0) * f64::from(distance))
    }

    fn ring(&self, arrivals: &Arrivals, wearer: Orientation) {
        self.painter.circle_filled(self.centre, self.radius * (RING - 0.035), theme::WELL);
        let width = (0.55 * TAU * RING * self.radius / arrivals.power.len() as f32).max(1.0);
        for (index, &power) in arrivals.power.iter().enumerate() {
            let azimuth_deg = 360.0 * index as f64 / arrivals.power.len() as f64 + wearer.degrees()[0];
            let ends =
                [RING, RING + 0.018 + RING_DEPTH * power].map(|distance| self.towards(azimuth_deg, distance));
            self.painter.line_segment(
                ends,
                Stroke::new(width, theme::LINE.lerp_to_gamma(theme::AMBER, power.sqrt())),
            );
        }
        for (direction, confidence) in &arrivals.sources {
            let azimuth_deg = azimuth_elevation_deg(&wearer.rotate(direction)).0;
            let place = self.towards(azimuth_deg, RING - 0.065);
            self.painter.circle_filled(place, 3.0, theme::AMBER.gamma_multiply(*confidence));
        }
        for (azimuth_deg, name) in [(0.0, "front"), (90.0, "left"), (180.0, "back"), (270.0, "right")] {
            self.painter.text(
                self.towards(azimuth_deg, 0.97),
                Align2::CENTER_CENTER,
                name,
                theme::small(),
                theme::FAINT,
            );
        }
    }

    /// A sector, in slices, since only convex shapes are filled.
    fn focus(&self, azimuth_deg: f64, width_deg: f64) {
        let slices = (width_deg / 3.0).ceil();
        let edge =
            |slice: u32| self.towards(azimuth_deg + width_deg * (f64::from(slice) / slices - 0.5), FOCUS);
        let rim: Vec<_> = (0..=slices as u32).map(edge).collect();
        let mut sector = Mesh::default();
        sector.colored_vertex(self.centre, Color32::TRANSPARENT);
        rim.iter().for_each(|&place| sector.colored_vertex(place, theme::VIOLET.gamma_multiply(0.25)));
        (1..rim.len() as u32).for_each(|corner| sector.add_triangle(0, corner, corner + 1));
        self.painter.add(sector);
        self.painter.line(rim, Stroke::new(2.0, theme::VIOLET));
    }

    fn head(&self, head: Orientation, is_highlighted: bool) {
        let yaw = Orientation::from_degrees(head.degrees()[0], 0.0, 0.0);
        let at = |front: f32, left: f32| {
            self.place(yaw.rotate(&Vec3::new(front.into(), left.into(), 0.0)) * f64::from(HEAD))
        };
        let oval = |[front, left]: [f32; 2], [length, width]: [f32; 2]| -> Vec<Pos2> {
            let angles = (0..48).map(|step| -TAU * step as f32 / 48.0);
            angles.map(|angle| at(front + length * angle.cos(), left + width * angle.sin())).collect()
        };
        let edge = Stroke::new(1.5, if is_highlighted { theme::TEXT } else { theme::TEAL });
        let gaze = [at(1.3, 0.0), at((RING - 0.04) / HEAD, 0.0)];
        self.painter.extend(Shape::dashed_line(
            &gaze,
            Stroke::new(1.0, theme::TEAL.gamma_multiply(0.6)),
            3.0,
            4.0,
        ));
        let nose = vec![at(1.24, 0.0), at(0.92, -0.2), at(0.92, 0.2)];
        let [left_ear, right_ear] = [0.86, -0.86].map(|side| oval([-0.04, side], [0.24, 0.13]));
        for part in [nose, left_ear, right_ear] {
            self.painter.add(Shape::convex_polygon(part, theme::DEEP_TEAL, edge));
        }
        self.painter.add(Shape::convex_polygon(
            oval([0.0, 0.0], [1.0, 0.84]),
            Color32::from_rgb(0x19, 0x30, 0x35),
            edge,
        ));
        for (side, name) in [(0.62, "L"), (-0.62, "R")] {
            self.painter.text(at(-0.04, side), Align2::CENTER_CENTER, name, theme::strong(11.0), theme::TEAL);
        }
    }

    /// To scale among themselves, and spread so that they stand clear of the head.
    fn microphones(&self, design: &Design, levels: &Levels, wearer: Orientation) {
        let Some(array) = &design.setup().array else { return };
        let positions = array.positions_m();
        let reach_m = positions.iter().map(|position| position.xy().norm()).fold(1e-6, f64::max);
        let is_numbered = positions.len() <= MAX_NUMBERED;
        let radius = if is_numbered { 9.0 } else { 3.5 };
        let scale = f64::from(MICROPHONES) / reach_m;
        let mut places: Vec<_> =
            positions.iter().map(|position| self.place(wearer.rotate(position) * scale)).collect();
        separate(&mut places, 2.0 * radius + 2.0);
        for (index, (place, &channel)) in places.into_iter().zip(&design.plan().routing).enumerate() {
            let is_muted = design.setup().settings.mute.contains(&(index + 1));
            let level = if is_muted { 0.0 } else { levels.input(channel) };
            self.painter.circle_filled(
                place,
                radius * (1.0 + 0.8 * level),
                theme::AMBER.gamma_multiply(0.28 * level),
            );
            let edge =
                if is_muted { theme::LINE } else { theme::FAINT.lerp_to_gamma(theme::AMBER, level.sqrt()) };
            self.painter.circle(place, radius, theme::RAISED, Stroke::new(1.5, edge));
            if is_numbered {
                let colour = if is_muted { theme::LINE } else { theme::TEXT };
                self.painter.text(place, Align2::CENTER_CENTER, index + 1, theme::strong(10.5), colour);
            }
        }
    }
}

/// Nudges points apart until they are about `distance` from each other. Seen from above, a microphone can
/// hide the one beneath it.
fn separate(points: &mut [Pos2], distance: f32) {
    for _ in 0..8 {
        for (a, b) in (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let gap = points[a] - points[b] + vec2(0.01, 0.0);
            let nudge = gap.normalized() * (distance - gap.length()).max(0.0) / 2.0;
            (points[a], points[b]) = (points[a] + nudge, points[b] - nudge);
        }
    }
}
