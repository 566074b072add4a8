//! The result, as text and as JSON.

use std::io;

use rwgan::Distance;
use rwgan::distance::{Curve, CurvePoint, Elbow, Outcome, Side};
use rwgan::wording::short;
use serde_json::{Value, json};

use crate::terminal;

/// The characters in the bar of the steepest slope.
const BAR: f64 = 40.0;

pub struct Report<'a> {
    pub job: &'a Distance,
    pub outcome: &'a Outcome,
}

impl Report<'_> {
    pub fn print(&self) -> io::Result<()> {
        let ([a, b], [eps_a, eps_b]) = (&self.outcome.sides, self.job.eps);
        let eps =
            if eps_a == eps_b { eps_a.to_string() } else { format!("{eps_a} of a, {eps_b} of b") };
        let mut rows = vec![
            ("distance", precise(self.outcome.distance)),
            ("p", self.job.p.to_string()),
            ("eps", eps),
            ("a", a.to_string()),
            ("b", b.to_string()),
            ("space", format!("{} ({})", self.outcome.space, a.points.dimensions())),
        ];
        if let Some(curve) = &self.outcome.curve {
            print_curve(curve)?;
            rows.push(("elbow", elbow(curve)));
        }
        rows.iter().try_for_each(|(name, value)| terminal::result(format!("{name:<9} {value}")))
    }

    pub fn to_json(&self) -> Value {
        let side = |side: &Side| json!({ "name": side.name, "count": side.origins.len(), "available": side.available });
        let ([a, b], [eps_a, eps_b]) = (&self.outcome.sides, self.job.eps);
        let mut object = json!({
            "distance": self.outcome.distance,
            "p": if self.job.p.is_finite() { json!(self.job.p) } else { json!("inf") },
            "eps_a": eps_a,
            "eps_b": eps_b,
            "a": side(a),
            "b": side(b),
            "space": self.outcome.space,
            "dimensions": a.points.dimensions(),
        });
        if let Some(curve) = &self.outcome.curve {
            let point = |&CurvePoint { radius, distance, slope }| json!({ "eps": radius, "distance": distance, "slope": slope });
            object["curve"] = curve.points.iter().map(point).collect();
            object["elbow"] = curve.elbow.ok().map(|elbow| elbow.radius).into();
            object["explanation"] = explanation(curve).into();
        }
        object
    }
}

fn elbow(curve: &Curve) -> String {
    let radius = curve.elbow.map_or("none".into(), |elbow| elbow.radius.to_string());
    format!("{radius}: {}", explanation(curve))
}

fn explanation(curve: &Curve) -> String {
    match curve.elbow {
        Ok(Elbow { radius, before, after }) => format!(
            "the slope falls from {} to {}, so about {}% of the mass is outliers",
            short(before),
            short(after),
            short(100.0 * radius)
        ),
        Err(reason) => reason.to_string(),
    }
}

/// A line for each radius, with a bar for its slope.
fn print_curve(curve: &Curve) -> io::Result<()> {
    terminal::result(format!("{:<6} {:>9} {:>9}", "eps", "distance", "slope"))?;
    let steepest = curve.points[0].slope;
    let mut elbow = curve.elbow.ok();
    for &CurvePoint { radius, distance, slope } in &curve.points {
        // A slope of 0 among others of 0 gives NaN, and so no bar.
        let bar = "█".repeat((BAR * slope / steepest).round() as usize);
        let mut line = format!("{radius:<6.3} {:>9} {:>9}  {bar}", short(distance), short(slope));
        if let Some(elbow) = elbow.take_if(|elbow| elbow.radius <= radius) {
            line += &format!(" < elbow at {}", elbow.radius);
        }
        terminal::result(line.trim_end())?;
    }
    terminal::result("")
}

/// Ten significant digits, which hides the rounding of the last few.
fn precise(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    format!("{rounded:?}")
}
