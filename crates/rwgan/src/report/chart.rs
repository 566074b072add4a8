//! One quantity against the step, with a line for each run, as SVG.

use std::ops::Range;

use maud::{Markup, html};
use rwgan_base::Record;

use super::run::Run;
use crate::axis::{Axis, short};

/// The most points on a line.
const POINTS: usize = 250;
/// A line with no more points than this shows each of them.
const DOTS: usize = 30;
/// The plot within a picture of 380 by 220.
const ACROSS: Range<f64> = 50.0..364.0;
const UP: Range<f64> = 196.0..8.0;

/// The mean of some consecutive values, and their extremes.
struct Point {
    step: f64,
    mean: f64,
    low: f64,
    high: f64,
}

/// A chart of `value`, unless no run has one.
pub fn draw(
    title: &str,
    may_be_logarithmic: bool,
    runs: &[Run],
    value: impl Fn(&Run, &Record) -> Option<f64>,
) -> Option<Markup> {
    let series = |run: &Run| -> Vec<_> {
        run.records
            .iter()
            .filter_map(|record| Some((record.step as f64, value(run, record)?)))
            .collect()
    };
    let lines: Vec<_> = runs.iter().map(|run| thin(&series(run))).collect();
    let means = || lines.iter().flatten().map(|point| point.mean);
    let (low, high) = (means().reduce(f64::min)?, means().reduce(f64::max)?);
    let drawn = runs.iter().zip(&lines).filter(|(_, line)| !line.is_empty());
    let across = Axis::steps(drawn.map(|(run, _)| run.step()).max()? as f64);
    let up = Axis::around(low, high, may_be_logarithmic);

    let (x, y) = (|step| place(across.share(step), ACROSS), |value| place(up.share(value), UP));
    let at = |step, value| format!("{},{} ", x(step), y(value));
    Some(html! {
        figure.card {
            figcaption { (title) }
            svg viewBox="0 0 380 220" role="img" aria-label={ (title) " against the step" } {
                @for mark in up.marks() {
                    line x1=(ACROSS.start) x2=(ACROSS.end) y1=(y(mark)) y2=(y(mark)) {}
                    text x=(ACROSS.start - 6.0) y=(y(mark)) dy="4" text-anchor="end" { (short(mark)) }
                }
                @for mark in across.marks() {
                    line x1=(x(mark)) x2=(x(mark)) y1=(UP.start) y2=(UP.end) {}
                    text x=(x(mark)) y=(UP.start + 17.0) text-anchor="middle" { (short(mark)) }
                }
                @for (index, (run, line)) in runs.iter().zip(&lines).enumerate() {
                    g class={ "run-" (index) } {
                        title { (run.name) }
                        @if line.iter().any(|point| point.low < point.high) {
                            polygon points={
                                @for point in line { (at(point.step, point.low)) }
                                @for point in line.iter().rev() { (at(point.step, point.high)) }
                            } {}
                        }
                        polyline points={ @for point in line { (at(point.step, point.mean)) } } {}
                        @for Point { step, mean, .. } in line.iter().filter(|_| line.len() <= DOTS) {
                            circle cx=(x(*step)) cy=(y(*mean)) r="2.5" {
                                title { (run.name) ": " (short(*mean)) " at step " (step) }
                            }
                        }
                    }
                }
            }
        }
    })
}

/// At most [`POINTS`] points, which keep the extremes so that no spike is lost.
fn thin(series: &[(f64, f64)]) -> Vec<Point> {
    let point = |group: &[(f64, f64)]| {
        let (values, count) = (group.iter().map(|&(_, value)| value), group.len() as f64);
        Point {
            step: group.iter().map(|(step, _)| step).sum::<f64>() / count,
            mean: values.clone().sum::<f64>() / count,
            low: values.clone().fold(f64::INFINITY, f64::min),
            high: values.fold(f64::NEG_INFINITY, f64::max),
        }
    };
    series.chunks(series.len().div_ceil(POINTS).max(1)).map(point).collect()
}

fn place(share: f64, range: Range<f64>) -> f64 {
    ((range.start + share * (range.end - range.start)) * 10.0).round() / 10.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike() {
        let mut series: Vec<_> = (0..1000).map(|step| (f64::from(step), 1.0)).collect();
        series[41].1 = 9.0;
        let points = thin(&series);
        let Point { step, mean, low, high } = points[10];
        assert_eq!((points.len(), [step, mean, low, high]), (250, [41.5, 3.0, 1.0, 9.0]));
    }
}
