//! What `rwgan train` says before, during and after training.

use std::iter::{once, repeat};
use std::ops::Range;
use std::time::Duration;

use anyhow::Result;
use indicatif::{HumanCount, HumanDuration};
use rwgan_data::Source;
use rwgan_train::screening::Screened;
use rwgan_train::{Carried, Classes, Config, Event, RunDir};

use crate::progress::Progress;
use crate::screening;
use crate::terminal::{self, quoted};

/// Says what `auto` has chosen, how long it will take, and how to train longer.
pub fn announce(config: &Config, time: Duration) {
    let Config { data, augment, train, .. } = config;
    let colour = if data.channels == 1 { "grey" } else { "colour" };
    let mirrored = if augment.mirror { ", mirrored at random (augment.mirror)" } else { "" };
    terminal::status(format!("Images  {} px in {colour}{mirrored}", data.size));
    let (time, steps) = (HumanDuration(time), HumanCount(train.steps));
    terminal::status(format!("Time    about {time} for {steps} steps"));
    terminal::status(format!(
        "        To train longer, add --set train.steps={}, now or later with --resume.",
        2 * train.steps
    ));
}

/// Says what there is to train on, and what was left out and why.
pub fn describe(data: &Screened, run: &RunDir) {
    let count = |count: usize| HumanCount(count as u64);
    let (images, injected) = (count(data.all.len()), data.all.injected());
    terminal::status(match injected {
        0 => format!("Data    {images} images"),
        _ => format!("Data    {images} images, {} of them injected outliers", count(injected)),
    });
    describe_classes(data);
    let Some(summary) = data.summary() else { return };
    let (share, page) = (screening::share(summary), run.screen_page());
    terminal::status(format!("Screen  left out {share}; see {}", page.display()));
    screening::lines(summary.left_out()).for_each(|line| terminal::status(format!("    {line}")));
    if injected > 0 {
        let found = count(injected - data.kept.injected());
        terminal::status(format!("        Those include {found} of the injected outliers."));
    }
}

fn describe_classes(data: &Screened) {
    let Some(labels) = data.kept.labels() else { return };
    let classes = Classes::of(labels);
    terminal::status(format!("Classes {}: {}", classes.len(), classes.listed()));
    for name in labels.names().iter().filter(|name| classes.find(name).is_err()) {
        terminal::warning(format!("no image of the class {name} is left, so the model lacks it"));
    }
}

/// Says what was taken over from the model of `--from`.
pub fn describe_start(carried: &Carried) {
    for (label, line) in once("From").chain(repeat("")).zip(carried.to_string().lines()) {
        terminal::status(format!("{label:8}{line}"));
    }
}

pub fn resume_command(run: &RunDir) -> String {
    format!("rwgan train --out {} --resume", quoted(run.path()))
}

pub fn show(event: Event, progress: Option<&mut Progress>) {
    match (event, progress) {
        (Event::Stepped(steps), Some(progress)) => progress.set(steps),
        (Event::Logged(record), Some(progress)) => {
            let dropped =
                record.dropped.map(|images| format!(", {} dropped", HumanCount(images as u64)));
            progress.note(&format!(
                "distance {:.3}{}",
                record.distance,
                dropped.unwrap_or_default()
            ))
        }
        (Event::Warning(message), _) => terminal::warning(message),
        _ => {}
    }
}

pub fn point_to_results(
    run: &RunDir,
    config: &Config,
    data: &Screened,
    trained: Range<u64>,
    time: Duration,
) -> Result<()> {
    let (steps, resume) = (trained.end, resume_command(run));
    terminal::status(match trained.end - trained.start {
        0 => "This run had already finished.".into(),
        new => format!("Trained {} steps in {}.", HumanCount(new), HumanDuration(time)),
    });
    if let Some(share) = data.summary().map(screening::share) {
        terminal::status(format!("The screen left out {share}."));
    }
    let files = [
        ("samples", run.sample_grid(steps)),
        ("training data", run.data_grid()),
        ("left out", run.screen_page()),
        ("verdicts", run.screen_table()),
        ("outliers", run.outlier_sheet()),
        ("model", run.generator()),
        ("best model", run.best()),
        ("log", run.metrics()),
    ];
    for (what, path) in files.into_iter().filter(|(_, path)| path.exists()) {
        terminal::result(format!("  {what:<14} {}", path.display()))?;
    }
    terminal::result("Next:")?;
    let model = if run.best().exists() { run.best() } else { run.path().into() };
    terminal::result(format!("  rwgan sample {} --out samples.png --count 100", quoted(&model)))?;
    if let Some(class) = data.kept.labels().map(Classes::of).iter().flat_map(Classes::names).next()
    {
        let (model, class) = (quoted(&model), quoted(class.as_ref()));
        terminal::result(format!("  rwgan sample {model} --out class.png --class={class}"))?;
    }
    if !config.screen.enabled {
        terminal::result(format!("  rwgan outliers {} --out outliers.csv", quoted(run.path())))?;
    }
    terminal::result(format!("  rwgan report {} --out report.html", quoted(run.path())))?;
    if config.data.source == Source::Mnist10k {
        terminal::result(format!(
            "  rwgan fid mnist-10k {} --features digits",
            quoted(run.path())
        ))?;
    }
    Ok(terminal::result(format!("  {resume} --set train.steps={}", 2 * steps))?)
}
