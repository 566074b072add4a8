//! What training says before its first step.

use std::iter::{once, repeat};
use std::time::Duration;

use indicatif::{HumanCount, HumanDuration};
use rwgan_train::config::Config;
use rwgan_train::device::Found;

use super::Overview;
use crate::wording::{count, share, tally};

/// What `auto` has chosen, how long it will take, and how to train longer.
pub fn fitted(
    config @ Config { data, augment, train, .. }: &Config,
    time: Duration,
) -> [String; 3] {
    let colour = if data.channels == 1 { "grey" } else { "colour" };
    let mirrored = if augment.mirror { ", mirrored at random (augment.mirror)" } else { "" };
    let longer = 2 * train.steps;
    [
        format!("Images  {} px in {colour}{mirrored}", config.dims()),
        format!("Time    about {} for {} steps", HumanDuration(time), HumanCount(train.steps)),
        format!(
            "        To train longer, add --set train.steps={longer}, now or later with --resume."
        ),
    ]
}

/// What there is to train on, what was left out and why, and where the run starts.
pub fn ready(overview: &Overview, device: &Found, ranks: usize) -> Vec<String> {
    let Overview { run, first_step, images, injected, classes, .. } = overview;
    let mut lines = vec![match (count(*images), *injected) {
        (images, 0) => format!("Data    {images} images"),
        (images, some) => {
            format!("Data    {images} images, {} of them injected outliers", count(some))
        }
    }];
    if !classes.is_empty() {
        lines.push(format!("Classes {}: {}", classes.len(), classes.listed()));
    }
    if let Some(summary) = &overview.screen {
        lines.push(format!(
            "Screen  left out {}; see {}",
            share(summary),
            run.screen_page().display()
        ));
        lines.extend(tally(summary.left_out()).map(|line| format!("    {line}")));
        if *injected > 0 {
            let found = count(overview.injected_left_out);
            lines.push(format!("        Those include {found} of the injected outliers."));
        }
    }
    let carried = overview.carried.as_ref().map(ToString::to_string).unwrap_or_default();
    let labelled = once("From").chain(repeat("")).zip(carried.lines());
    lines.extend(labelled.map(|(label, line)| format!("{label:8}{line}")));
    let rank = if ranks > 1 { format!(", as the first of {ranks} ranks") } else { String::new() };
    lines.push(format!("Device  {} ({}){rank}", device.name, device.description));
    lines.push(match (run.path().display(), *first_step) {
        (run, 0) => format!("Run     {run}"),
        (run, step) => format!("Run     {run}, from step {}", HumanCount(step)),
    });
    lines
}
