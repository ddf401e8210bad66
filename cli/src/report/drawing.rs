//! The array, from above and from its right.

use std::fmt::Write;

use super::findings::Layout;
use earframe_lab::chart::picture;

/// The radius that the array's furthest point is drawn at.
const RADIUS_PX: f64 = 100.0;

pub fn array(layout: &Layout) -> String {
    let distance_m = |position_m: &[f64; 3]| position_m.iter().map(|x| x * x).sum::<f64>().sqrt();
    let size_m =
        layout.positions_m.iter().map(distance_m).fold(layout.sphere_radius_m.unwrap_or(0.005), f64::max);
    let scale = RADIUS_PX / size_m;
    // Rightwards on the page, upwards, and towards the reader.
    let from_above: fn([f64; 3]) -> [f64; 3] = |[x, y, z]| [-y, x, z];
    let from_the_right: fn([f64; 3]) -> [f64; 3] = |[x, y, z]| [x, z, -y];
    let views = [
        ("From above", from_above, ["front", "right"], 240.0),
        ("From the right", from_the_right, ["up", "front"], 720.0),
    ];

    let mut svg = String::new();
    for (title, project, [upwards, rightwards], centre) in views {
        _ = write!(
            svg,
            r##"<g transform="translate({centre} 165)" text-anchor="middle">
            <text x="-186" y="-147" text-anchor="start" font-size="13.5" font-weight="600">{title}</text>
            <circle r="{:.1}" fill="#eef2f5" stroke="#b9c4cc"/><path d="M-120 0H120M0 -120V120" stroke="#dfe5e9"/>
            <text y="-126">{upwards}</text><text x="142" y="4">{rightwards}</text>
            <path d="M-186 112v6h{RADIUS_PX}v-6" fill="none" stroke="#22303a"/><text x="-136" y="132">{:.0} mm</text>"##,
            layout.sphere_radius_m.unwrap_or(0.0) * scale,
            1000.0 * size_m,
        );
        let mut microphones: Vec<_> =
            layout.positions_m.iter().map(|&p| project(p.map(|x| x * scale))).zip(1..).collect();
        microphones.sort_by(|a, b| a.0[2].total_cmp(&b.0[2]));
        for ([x, y, nearness], number) in microphones {
            let (fill, ink) = if nearness < -1.0 { ("#fff", "#0072b2") } else { ("#0072b2", "#fff") };
            _ = write!(
                svg,
                r##"<circle cx="{x:.1}" cy="{:.1}" r="9" fill="{fill}" stroke="#0072b2"/><text x="{x:.1}" y="{:.1}" fill="{ink}" font-size="10">{number}</text>"##,
                -y,
                3.5 - y
            );
        }
        svg += "</g>";
    }
    picture("The microphones, from above and from the right", [960.0, 310.0], &svg)
}
