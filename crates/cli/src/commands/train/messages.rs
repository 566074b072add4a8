//! What `rwgan train` says after training.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::{HumanCount, HumanDuration};
use rwgan::limits::FEWEST_JUDGED;
use rwgan::{Judgement, Overview, Source, Trained, quoted, wording};

use crate::terminal;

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
    if let Some(share) = overview.screen.as_ref().map(wording::share) {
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
    if judgement.is_none() && overview.images >= FEWEST_JUDGED {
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
