//! The curve and its slope as an SVG file.

use maud::{Markup, html};
use rwgan_base::printable;
use rwgan_transport::{Curve, CurvePoint};

use super::Outcome;
use crate::axis::{Axis, short};

/// The plot of one panel, and the distance from one panel to the next.
const WIDTH: f64 = 330.0;
const HEIGHT: f64 = 220.0;
const PITCH: f64 = 400.0;
/// The most characters of a side's name. Its end says the most.
const NAME: usize = 40;

const STYLE: &str = "text{font:12px system-ui,sans-serif;fill:#667085}\
    .title{font-size:14px;font-weight:600;fill:#1c2330}line{stroke:#e3e6ec}\
    polyline{fill:none;stroke:#0072b2;stroke-width:2;stroke-linejoin:round}circle{fill:#0072b2}\
    .elbow line{stroke:#d55e00;stroke-dasharray:4 3}.elbow text{fill:#d55e00}";

pub fn draw(outcome: &Outcome, p: f64, curve: &Curve) -> Markup {
    let series = |value: fn(&CurvePoint) -> f64| -> Vec<_> {
        curve.points.iter().map(|point| (point.radius, value(point))).collect()
    };
    let mut slopes = series(|point| point.slope);
    if let Ok(elbow) = curve.elbow {
        let place = slopes.partition_point(|&(radius, _)| radius < elbow.radius);
        slopes.splice(place..place, [elbow.before, elbow.after].map(|slope| (elbow.radius, slope)));
    }
    let panels = [("Robust distance", series(|point| point.distance)), ("Slope", slopes)];
    let elbow = curve.elbow.ok().map(|elbow| elbow.radius);
    let [a, b] = outcome.sides.each_ref().map(|side| ending(&side.name));
    html! {
        svg xmlns="http://www.w3.org/2000/svg" width="820" height="345" viewBox="0 0 820 345" {
            style { (STYLE) }
            rect width="820" height="345" fill="#fff" {}
            text.title x="20" y="26" { (a) " against " (b) }
            text x="20" y="44" {
                (outcome.space) ", p = " (p) @if elbow.is_none() { ", no clear elbow" }
            }
            @for (index, (title, points)) in panels.iter().enumerate() {
                g transform={ "translate(" (65.0 + PITCH * index as f64) " 82)" } {
                    (panel(title, points, elbow))
                }
            }
        }
    }
}

fn panel(title: &str, points: &[(f64, f64)], elbow: Option<f64>) -> Markup {
    // Both series only fall.
    let ((_, highest), (widest, lowest)) = (points[0], points[points.len() - 1]);
    let [across, up] = [(0.0, widest), (lowest.min(highest), highest)]
        .map(|(low, high)| Axis::around(low, high, false));
    let x = |radius| format!("{:.1}", WIDTH * across.share(radius));
    let y = |value| format!("{:.1}", HEIGHT * (1.0 - up.share(value)));
    html! {
        text.title y="-10" { (title) }
        text x=(WIDTH / 2.0) y=(HEIGHT + 34.0) text-anchor="middle" { "eps" }
        @for mark in up.marks() {
            line x2=(WIDTH) y1=(y(mark)) y2=(y(mark)) {}
            text x="-6" y=(y(mark)) dy="4" text-anchor="end" { (short(mark)) }
        }
        @for mark in across.marks() {
            line x1=(x(mark)) x2=(x(mark)) y2=(HEIGHT) {}
            text x=(x(mark)) y=(HEIGHT + 17.0) text-anchor="middle" { (short(mark)) }
        }
        @if let Some(radius) = elbow {
            @let (anchor, gap) = if radius < 0.7 * widest { ("start", 6) } else { ("end", -6) };
            g.elbow {
                line x1=(x(radius)) x2=(x(radius)) y2=(HEIGHT) {}
                text x=(x(radius)) dx=(gap) y="14" text-anchor=(anchor) { "elbow at " (radius) }
            }
        }
        polyline points={ @for &(radius, value) in points { (x(radius)) "," (y(value)) " " } } {}
        @for &(radius, value) in points {
            circle cx=(x(radius)) cy=(y(value)) r="2.5" {}
        }
    }
}

fn ending(name: &str) -> String {
    let name = printable(name);
    match name.char_indices().rev().nth(NAME) {
        Some((start, _)) => format!("…{}", &name[start..]),
        None => name.into(),
    }
}
