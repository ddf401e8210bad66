//! Line charts as SVG, for the report and the manual.

use std::fmt::Write;

/// Told apart by people with any common colour blindness (Okabe and Ito, "Color Universal Design").
const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f5aa8", "#8a6d3b"];
const INK: &str = "#22303a";

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 320.0;
/// The plot's left, right, top and bottom.
const FRAME: [f64; 4] = [54.0, WIDTH - 18.0, 30.0, 228.0];

/// Text that stays text in HTML and SVG.
pub fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    let printable = text.replace(char::is_control, "\u{fffd}");
    entities.iter().fold(printable, |text, (plain, entity)| text.replace(*plain, entity))
}

/// A number with a true minus sign.
pub fn number(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    if value < 0.0 && digits.contains(|c| ('1'..='9').contains(&c)) { format!("−{digits}") } else { digits }
}

/// A frequency to two figures, with its unit.
pub fn frequency(hz: f64) -> String {
    match hz {
        ..995.0 => format!("{:.0} Hz", (hz / 10.0).round() * 10.0),
        ..9950.0 => format!("{:.1} kHz", hz / 1000.0),
        _ => format!("{:.0} kHz", hz / 1000.0),
    }
}

/// One axis, with its label and its marks.
#[derive(Clone)]
pub struct Axis {
    label: &'static str,
    /// The ends, and the marks from one to the other.
    ends: [f64; 2],
    ticks: Vec<f64>,
    is_logarithmic: bool,
}

impl Axis {
    /// With a mark at every `step`.
    pub fn linear(label: &'static str, low: f64, high: f64, step: f64) -> Self {
        let ticks =
            (0..=((high - low) / step).round() as usize).map(|index| low + index as f64 * step).collect();
        Self { label, ends: [low, high], ticks, is_logarithmic: false }
    }

    /// From the multiple of `step` below `values` to the one above.
    pub fn around(label: &'static str, values: impl IntoIterator<Item = f64>, step: f64) -> Self {
        let (low, high) =
            values.into_iter().fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        let step = step * ((high - low) / step / 7.0).ceil().max(1.0);
        Self::linear(label, (low / step).floor() * step, ((high / step).floor() + 1.0) * step, step)
    }

    /// The audible range, in octaves.
    pub fn frequency() -> Self {
        let ticks = vec![100.0, 200.0, 500.0, 1000.0, 2000.0, 5000.0, 10_000.0, 20_000.0];
        Self { label: "Frequency (Hz)", ends: [80.0, 20_000.0], ticks, is_logarithmic: true }
    }

    /// Once round.
    pub fn azimuth() -> Self {
        Self::linear("Azimuth (degrees; 90 is left)", -180.0, 180.0, 45.0)
    }

    /// From 0 at one end to 1 at the other.
    fn fraction(&self, value: f64) -> f64 {
        let [low, high, value] = [self.ends[0], self.ends[1], value]
            .map(|v| if self.is_logarithmic { v.max(1.0).ln() } else { v });
        ((value - low) / (high - low)).clamp(-9.0, 9.0)
    }

    fn mark(&self, value: f64) -> String {
        match value {
            1000.0.. if self.is_logarithmic => format!("{}k", value / 1000.0),
            _ => number(value, usize::from(self.ticks.iter().any(|tick| tick.fract() != 0.0))),
        }
    }
}

/// How a line is drawn. The numbers pick colours.
#[derive(Clone, Copy)]
pub enum Pen {
    /// Unbroken.
    Solid(usize),
    /// In dashes.
    Dashed(usize),
    /// With a dot at each point.
    Dotted(usize),
    /// What the others should be.
    Truth,
    /// Not a line, but the area within a closed one.
    Shade,
}

/// Lines over two axes, with a legend.
pub struct Chart {
    title: String,
    axes: [Axis; 2],
    lines: String,
    legend: Vec<(String, Pen)>,
}

impl Chart {
    /// With no lines yet.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), axes: [x, y], lines: String::new(), legend: Vec::new() }
    }

    /// For errors over frequency, from `floor_db` to a little over 0 dB.
    pub fn of_errors(title: impl Into<String>, floor_db: f64) -> Self {
        Self::new(title, Axis::frequency(), Axis::linear("Error (dB)", floor_db, 10.0, 10.0))
    }

    /// Draws a line through the pairs of `xs` and `ys`. A label enters the legend once.
    pub fn line(&mut self, label: impl Into<String>, pen: Pen, xs: &[f64], ys: &[f64]) -> &mut Self {
        let [left, right, top, bottom] = FRAME;
        let place = |(&x, &y)| {
            (self.axes[0].fraction(x) * (right - left), (1.0 - self.axes[1].fraction(y)) * (bottom - top))
        };
        let points: Vec<(f64, f64)> = xs.iter().zip(ys).filter(|(_, y)| y.is_finite()).map(place).collect();
        self.lines += &stroke(pen, &points);
        let label = label.into();
        if self.legend.iter().all(|(other, _)| *other != label) {
            self.legend.push((label, pen));
        }
        self
    }

    /// Shades from `centres` − `reaches` to `centres` + `reaches`.
    pub fn band(&mut self, label: &str, xs: &[f64], centres: &[f64], reaches: &[f64]) -> &mut Self {
        let edge = |sign: f64| centres.iter().zip(reaches).map(move |(centre, reach)| centre + sign * reach);
        let there_and_back: Vec<f64> = xs.iter().chain(xs.iter().rev()).copied().collect();
        self.line(label, Pen::Shade, &there_and_back, &edge(1.0).chain(edge(-1.0).rev()).collect::<Vec<_>>())
    }

    fn body(&self) -> String {
        let ([left, right, top, bottom], [x, y]) = (FRAME, &self.axes);
        let mut svg = format!(
            r#"<text x="{left}" y="18" font-size="13.5" font-weight="600">{}</text>"#,
            escaped(&self.title)
        );
        let rule = |[x1, y1, x2, y2]: [f64; 4]| {
            format!(r##"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="#dfe5e9"/>"##)
        };
        let text = |x: f64, y: f64, anchor: &str, words: &str| {
            format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escaped(words))
        };
        for &tick in &x.ticks {
            let at = left + x.fraction(tick) * (right - left);
            svg += &(rule([at, top, at, bottom]) + &text(at, bottom + 15.0, "middle", &x.mark(tick)));
        }
        for &tick in &y.ticks {
            let at = bottom - y.fraction(tick) * (bottom - top);
            svg += &(rule([left, at, right, at]) + &text(left - 6.0, at + 4.0, "end", &y.mark(tick)));
        }
        svg += &text(0.5 * (left + right), bottom + 32.0, "middle", x.label);
        _ = write!(
            svg,
            r#"<g transform="rotate(-90)">{}</g>"#,
            text(-0.5 * (top + bottom), 14.0, "middle", y.label)
        );
        // A nested picture clips what leaves the frame.
        _ = write!(
            svg,
            r#"<svg x="{left}" y="{top}" width="{}" height="{}">{}</svg>"#,
            right - left,
            bottom - top,
            self.lines
        );

        let (mut at, mut row) = (left, bottom + 52.0);
        for (label, pen) in &self.legend {
            let width = 38.0 + 6.4 * label.chars().count() as f64;
            if at + width > WIDTH + 10.0 {
                (at, row) = (left, row + 16.0);
            }
            let corners = [(0.0, -4.0), (18.0, -4.0), (18.0, 4.0), (0.0, 4.0)];
            let sample = if matches!(pen, Pen::Shade) { &corners[..] } else { &[(0.0, 0.0), (18.0, 0.0)] };
            svg += &stroke(*pen, &sample.iter().map(|(x, y)| (at + x, row - 4.0 + y)).collect::<Vec<_>>());
            svg += &text(at + 24.0, row, "start", label);
            at += width;
        }
        svg
    }
}

fn stroke(pen: Pen, points: &[(f64, f64)]) -> String {
    let colour = |index: usize| COLOURS[index % COLOURS.len()];
    let (colour, dashes) = match pen {
        Pen::Solid(index) | Pen::Dotted(index) => (colour(index), "none"),
        Pen::Dashed(index) => (colour(index), "5 3"),
        Pen::Truth | Pen::Shade => (INK, "2 3"),
    };
    let path: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    let path = path.join(" ");
    let line = format!(
        r#"<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.7" stroke-dasharray="{dashes}" stroke-linejoin="round"/>"#
    );
    match pen {
        Pen::Shade => format!(r#"<polygon points="{path}" fill="{INK}" opacity="0.14"/>"#),
        Pen::Dotted(_) => points.iter().fold(line, |svg, (x, y)| {
            svg + &format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)
        }),
        _ => line,
    }
}

/// One picture of `charts`, two to a row.
pub fn figure(charts: &[Chart]) -> String {
    let place = |(index, chart): (usize, &Chart)| {
        format!(
            r#"<g transform="translate({} {})">{}</g>"#,
            (index % 2) as f64 * WIDTH,
            (index / 2) as f64 * HEIGHT,
            chart.body()
        )
    };
    let titles: Vec<&str> = charts.iter().map(|chart| chart.title.as_str()).collect();
    let size = [charts.len().min(2) as f64 * WIDTH, charts.len().div_ceil(2) as f64 * HEIGHT];
    picture(&titles.join("; "), size, &charts.iter().enumerate().map(place).collect::<String>())
}

/// An SVG document around `body`.
pub fn picture(description: &str, [width, height]: [f64; 2], body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\" \
         font-family=\"system-ui, sans-serif\" font-size=\"11\" fill=\"{INK}\">\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n",
        escaped(description)
    )
}
