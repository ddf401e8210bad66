//! Four small plots of what the playing filters do.

use std::ops::RangeInclusive;

use earframe_dsp::measure::Accuracy;
use egui::{Align2, Color32, Pos2, Rect, Role, Sense, Shape, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::{theme, widgets};

/// One line, as (x, y) in the plot's units.
pub struct Curve {
    pub name: &'static str,
    pub colour: Color32,
    pub points: Vec<(f64, f64)>,
}

/// A plot, and what is drawn in it.
pub type Figure = (&'static Plot, Vec<Curve>);

#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Frequency,
    /// From the left, through the front, to the right.
    Azimuth,
}

pub struct Plot {
    title: &'static str,
    help: &'static str,
    axis: Axis,
    unit: &'static str,
    range: RangeInclusive<f64>,
    grid: &'static [f64],
}

static BINAURAL: Plot = Plot {
    title: "Binaural error",
    help: "How far the ears' signals are from a real head's. Lower is better, and below −10 dB is good. \
           Above the cutoff only the magnitude matters.",
    axis: Axis::Frequency,
    unit: "dB",
    range: -32.0..=6.0,
    grid: &[-30.0, -20.0, -10.0, 0.0],
};
static ILD: Plot = Plot {
    title: "Level between the ears",
    help: "The ILD: how much louder the left ear is than the right, as a source goes round the head. \
           The closer to the real head, the wider and clearer the image.",
    axis: Axis::Azimuth,
    unit: "dB",
    range: -22.0..=22.0,
    grid: &[-20.0, -10.0, 0.0, 10.0, 20.0],
};
static ITD: Plot = Plot {
    title: "Time between the ears",
    help: "The ITD: how much sooner the left ear hears low sounds than the right, as a source goes round \
           the head. A method that makes Ambisonics shows the error of that here instead.",
    axis: Axis::Azimuth,
    unit: "ms",
    range: -0.9..=0.9,
    grid: &[-0.5, 0.0, 0.5],
};
static AMBISONICS: Plot = Plot {
    title: "Ambisonics error",
    help: "How far each Ambisonics channel is from the ideal. Lower is better; at 0 dB the channel holds \
           nothing useful.",
    axis: Axis::Frequency,
    unit: "dB",
    range: -32.0..=6.0,
    grid: &[-30.0, -20.0, -10.0, 0.0],
};
static NOISE: Plot = Plot {
    title: "Noise gain",
    help: "How much the microphones' own hiss is amplified. Lower is quieter; a lower SNR or gain cap \
           brings it down.",
    axis: Axis::Frequency,
    unit: "dB",
    range: -22.0..=24.0,
    grid: &[-20.0, -10.0, 0.0, 10.0, 20.0],
};

/// The plots while there are no filters to measure.
pub fn blank() -> [Figure; 4] {
    [&BINAURAL, &ILD, &ITD, &NOISE].map(|plot| (plot, Vec::new()))
}

pub fn figures(analysis: &Accuracy) -> [Figure; 4] {
    let curve = |name, colour, x: &[f64], y: &[f64], scale: f64| Curve {
        name,
        colour,
        points: x.iter().zip(y).map(|(&x, y)| (x, scale * y)).collect(),
    };
    // The first frequency is zero, which has no place on the axis.
    let spectrum = |name, colour, y: &[f64]| curve(name, colour, &analysis.frequencies_hz[1..], &y[1..], 1.0);
    let (ears, cues) = (&analysis.binaural, &analysis.binaural.horizon);
    let cue = |truth, played, scale| {
        let pair = [("real head", theme::DIM, truth), ("Earframe", theme::TEAL, played)];
        pair.map(|(name, colour, y)| curve(name, colour, &cues.azimuths_deg, y, scale)).into()
    };
    let ambisonics = analysis.ambisonics.as_ref().map(|errors| {
        let first_order = [("W", theme::TEAL), ("Y", theme::VIOLET), ("Z", theme::BLUE), ("X", theme::AMBER)];
        let channels = first_order.into_iter().zip(&errors.channel_db);
        let mean = (errors.channel_db.len() > 4).then(|| spectrum("all", theme::TEXT, &errors.mean_db));
        (&AMBISONICS, channels.map(|((name, colour), y)| spectrum(name, colour, y)).chain(mean).collect())
    });
    let binaural =
        [("complex", theme::VIOLET, &ears.complex_db), ("magnitude", theme::TEAL, &ears.magnitude_db)];
    [
        (&BINAURAL, binaural.map(|(name, colour, y)| spectrum(name, colour, y)).into()),
        (&ILD, cue(&cues.true_ild_db, &cues.ild_db, 1.0)),
        ambisonics.unwrap_or_else(|| (&ITD, cue(&cues.true_itd_us, &cues.itd_us, 1e-3))),
        (&NOISE, vec![spectrum("loudest output", theme::TEAL, &analysis.noise_gain_db)]),
    ]
}

impl Axis {
    /// Where a value lies, from 0 at the left to 1 at the right.
    fn share(self, value: f64) -> f64 {
        match self {
            Self::Frequency => (value / 100.0).ln() / 200f64.ln(),
            Self::Azimuth => 0.5 - value / 360.0,
        }
    }

    fn ticks(self) -> [(f64, &'static str); 3] {
        match self {
            Self::Frequency => [(200.0, "200"), (1e3, "1k"), (1e4, "10 kHz")],
            Self::Azimuth => [(90.0, "left"), (0.0, "front"), (-90.0, "right")],
        }
    }

    fn reading(self, value: f64) -> String {
        format!("{value:.0}{}", if self == Self::Frequency { " Hz" } else { "°" })
    }
}

impl Plot {
    pub fn show(&self, ui: &mut Ui, curves: &[Curve]) {
        widgets::heading(ui, self.title).on_hover_text(self.help);
        let (rect, response) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
        let area = Rect::from_min_max(rect.min + vec2(27.0, 16.0), rect.max - vec2(0.0, 15.0));
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Image, true, format!("{}, {} curves", self.title, curves.len()))
        });
        let painter = ui.painter();
        self.grid(ui, area);
        let mut legend = pos2(area.left(), rect.top() - 3.0);
        painter.text(
            pos2(area.left() - 5.0, legend.y),
            Align2::RIGHT_TOP,
            self.unit,
            theme::small(),
            theme::FAINT,
        );
        for curve in curves {
            let points = curve.points.iter().map(|&(x, y)| self.place(area, x, y)).collect();
            painter.with_clip_rect(area).add(Shape::line(points, Stroke::new(1.6, curve.colour)));
            legend.x =
                painter.text(legend, Align2::LEFT_TOP, curve.name, theme::small(), curve.colour).right()
                    + 10.0;
        }
        if let Some(pointer) = response.hover_pos().filter(|&pointer| area.contains(pointer)) {
            painter.vline(pointer.x, area.y_range(), Stroke::new(1.0, theme::FAINT));
            response.on_hover_ui_at_pointer(|ui| self.readout(ui, area, pointer, curves));
        }
    }

    fn place(&self, area: Rect, x: f64, y: f64) -> Pos2 {
        let (low, high) = (self.range.start(), self.range.end());
        let height = ((y - low) / (high - low)).clamp(-1.0, 2.0);
        area.lerp_inside(vec2(self.axis.share(x) as f32, 1.0 - height as f32))
    }

    fn grid(&self, ui: &Ui, area: Rect) {
        let painter = ui.painter();
        painter.rect_filled(area, 3, theme::WELL);
        let ticks = self.axis.ticks();
        for &level in self.grid {
            let y = self.place(area, ticks[0].0, level).y;
            painter.hline(
                area.x_range(),
                y,
                Stroke::new(1.0, if level == 0.0 { theme::LINE } else { theme::CARD }),
            );
            painter.text(
                pos2(area.left() - 5.0, y),
                Align2::RIGHT_CENTER,
                theme::signed(level),
                theme::small(),
                theme::FAINT,
            );
        }
        for (value, name) in ticks {
            let x = self.place(area, value, 0.0).x;
            painter.vline(x, area.y_range(), Stroke::new(1.0, theme::CARD));
            painter.text(
                pos2(x, area.bottom() + 3.0),
                Align2::CENTER_TOP,
                name,
                theme::small(),
                theme::FAINT,
            );
        }
    }

    fn readout(&self, ui: &mut Ui, area: Rect, pointer: Pos2, curves: &[Curve]) {
        let distance = |point: &&(f64, f64)| (self.place(area, point.0, 0.0).x - pointer.x).abs();
        for curve in curves {
            if let Some(&(x, y)) = curve.points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                ui.colored_label(
                    curve.colour,
                    theme::signed(format!(
                        "{}: {y:.2} {} at {}",
                        curve.name,
                        self.unit,
                        self.axis.reading(x)
                    )),
                );
            }
        }
    }
}
