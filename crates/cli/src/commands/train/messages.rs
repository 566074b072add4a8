//! What `rwgan train` says before, during and after training.

use std::iter::{once, repeat};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use indicatif::{HumanCount, HumanDuration};
use rwgan::config::Objective;
use rwgan::device::Found;
use rwgan::{Config, Event, Judgement, Overview, ProcessGroup, Source, Trained};
use rwgan_data::quoted;
use rwgan_judge::FEWEST_IMAGES;

use crate::terminal;
use crate::view::{self, View, count};

/// Shows the events of any job, and says what training on `found` is about to do.
pub fn listener(found: &Found, group: &ProcessGroup) -> impl FnMut(Event) + use<> {
    let (mut view, device) = (View::default(), device(found, group));
    move |event| match event {
        Event::Fitted { config, time } => announce(&config, time),
        Event::Estimated(objective) => describe_eps(&objective),
        Event::Ready(overview) => describe(&overview, &device),
        event => view.show(event),
    }
}

/// Says what `auto` has chosen, how long it will take, and how to train longer.
fn announce(config: &Config, time: Duration) {
    let Config { data, augment, train, .. } = config;
    let colour = if data.channels == 1 { "grey" } else { "colour" };
    let mirrored = if augment.mirror { ", mirrored at random (augment.mirror)" } else { "" };
    terminal::status(format!("Images  {} px in {colour}{mirrored}", config.dims()));
    let (time, steps) = (HumanDuration(time), HumanCount(train.steps));
    terminal::status(format!("Time    about {time} for {steps} steps"));
    terminal::status(format!(
        "        To train longer, add --set train.steps={}, now or later with --resume.",
        2 * train.steps
    ));
}

fn describe_eps(Objective { eps, elbow, margin, .. }: &Objective) {
    terminal::status(format!("Eps     {eps}: an elbow at {elbow} and a margin of {margin}"));
}

/// Where training runs, in words.
fn device(Found { name, description, .. }: &Found, group: &ProcessGroup) -> String {
    match group.ranks() {
        1 => format!("{name} ({description})"),
        ranks => format!("{name} ({description}), as the first of {ranks} ranks"),
    }
}

/// Says what there is to train on, what was left out and why, and where the run starts.
fn describe(overview: &Overview, device: &str) {
    let Overview { run, first_step, images, injected, classes, .. } = overview;
    terminal::status(match (count(*images), *injected) {
        (images, 0) => format!("Data    {images} images"),
        (images, some) => {
            format!("Data    {images} images, {} of them injected outliers", count(some))
        }
    });
    if !classes.is_empty() {
        terminal::status(format!("Classes {}: {}", classes.len(), classes.listed()));
    }
    if let Some(summary) = &overview.screen {
        let (share, page) = (view::share(summary), run.screen_page());
        terminal::status(format!("Screen  left out {share}; see {}", page.display()));
        view::tally(summary.left_out()).for_each(|line| terminal::status(format!("    {line}")));
        if *injected > 0 {
            let found = count(overview.injected_left_out);
            terminal::status(format!("        Those include {found} of the injected outliers."));
        }
    }
    let carried = overview.carried.as_ref().map(ToString::to_string).unwrap_or_default();
    for (label, line) in once("From").chain(repeat("")).zip(carried.lines()) {
        terminal::status(format!("{label:8}{line}"));
    }
    terminal::status(format!("Device  {device}"));
    terminal::status(match (run.path().display(), *first_step) {
        (run, 0) => format!("Run     {run}"),
        (run, step) => format!("Run     {run}, from step {}", HumanCount(step)),
    });
}

/// For a run that was interrupted.
pub fn say_how_to_resume(Trained { run, steps, .. }: &Trained) {
    let step = HumanCount(*steps);
    terminal::status(format!("Stopped, with a checkpoint at step {step}. Continue with:"));
    terminal::status(format!("  {}", run.resume_command()));
}

pub fn point_to_results(trained: &Trained, overview: &Overview) -> Result<()> {
    let Trained { run, config, steps, time, judgement, .. } = trained;
    let (steps, resume) = (*steps, run.resume_command());
    terminal::status(match steps - overview.first_step {
        0 => "This run had already finished.".into(),
        new => format!("Trained {} steps in {}.", HumanCount(new), HumanDuration(*time)),
    });
    if let Some(share) = overview.screen.as_ref().map(view::share) {
        terminal::status(format!("The screen left out {share}."));
    }
    let files = [
        ("samples", run.sample_grid(steps)),
        ("training data", run.data_grid()),
        ("left out", run.screen_page()),
        ("verdicts", run.screen_table()),
        ("outliers", run.outlier_sheet()),
        ("judgement", run.judgement_page()),
        ("model", run.generator()),
        ("best model", run.best()),
        ("log", run.metrics()),
    ];
    // An earlier release or step may have left a file that no longer holds.
    let is_stale = |path: &PathBuf| {
        (*path == run.outlier_sheet() && config.screen.enabled)
            || (*path == run.judgement_page() && judgement.is_none())
    };
    for (what, path) in files.into_iter().filter(|(_, path)| path.exists() && !is_stale(path)) {
        terminal::result(format!("  {what:<14} {}", path.display()))?;
    }
    terminal::result("Next:")?;
    let model = if run.best().exists() { run.best() } else { run.path().into() };
    terminal::result(format!("  rwgan sample {} --out samples.png --count 100", quoted(&model)))?;
    if let Some(class) = overview.classes.names().next() {
        let (model, class) = (quoted(&model), quoted(class.as_ref()));
        terminal::result(format!("  rwgan sample {model} --out class.png --class={class}"))?;
    }
    if !config.screen.enabled {
        terminal::result(format!("  rwgan outliers {} --out outliers.csv", quoted(run.path())))?;
    }
    if judgement.is_none() && overview.images >= FEWEST_IMAGES {
        terminal::result(format!("  rwgan judge {}", quoted(run.path())))?;
    }
    terminal::result(format!("  rwgan report {} --out report.html", quoted(run.path())))?;
    if config.data.source == Source::Mnist10k {
        terminal::result(format!(
            "  rwgan fid mnist-10k {} --features digits",
            quoted(run.path())
        ))?;
    }
    terminal::result(format!("  {resume} --set train.steps={}", 2 * steps))?;
    for (title, summary) in judgement.iter().flat_map(Judgement::brief) {
        terminal::result(format!("{title:<10} {summary}"))?;
    }
    Ok(())
}
