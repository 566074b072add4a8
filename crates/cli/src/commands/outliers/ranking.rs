//! `rwgan outliers RUN`: ranking with a run's critic.

use anyhow::{Context, Result};
use indicatif::HumanCount;
use rwgan_data::Mixture;
use rwgan_data::export::NewFile;
use rwgan_features::Zoo;
use rwgan_train::job::check_outputs;
use rwgan_train::{Doubt, Event, Ranker, Ranking, RunDir};
use serde_json::json;

use super::Outliers;
use crate::progress::{Progress, Unit};
use crate::{options, terminal};

impl Outliers {
    pub(super) fn rank(&self) -> Result<()> {
        let sheet_path = self.sheet.clone().unwrap_or_else(|| self.out.with_extension("png"));
        let path = &self.subject;
        let mut zoo = Zoo::new(&options::loader(), &self.device.find()?.device);
        let ranker = Ranker::from_zoo(path, &mut zoo, warn)?;
        let run = if path.is_file() { RunDir::keeping(path) } else { Some(RunDir::new(path)) };
        check_outputs(&[("--out", &self.out), ("--sheet", &sheet_path)])?;
        let data = self.images(&ranker, run.as_ref())?;

        let total = data.len() as u64;
        let mut progress = Progress::new("Scoring", Unit::Count("images"), 0, Some(total));
        let ranking = ranker.rank(&data, |done| progress.set(done as u64))?;
        drop(progress);

        let objective = &ranker.config().objective;
        let mut records = run.as_ref().map(RunDir::records).transpose()?.unwrap_or_default();
        records.retain(|record| record.step <= ranker.steps());
        let screened = ranker.config().screen.enabled.then_some(Doubt::Screened);
        let doubt = screened.or(Doubt::about(objective, ranker.steps(), &records));
        doubt.inspect(|doubt| terminal::warning(doubt));
        let share = self.share.unwrap_or(objective.unmatched_share());
        let marked = (share * total as f64).round() as usize;
        let sheet = NewFile::holding(&sheet_path, &ranking.sheet_with_doubt(&data, doubt))?;
        NewFile::finish_all([ranking.table(&self.out, &data, marked)?, sheet])?;

        if self.json {
            let share = marked as f64 / total as f64;
            return Ok(terminal::json(
                &json!({"images": total, "outliers": marked, "share": share}),
            )?);
        }
        terminal::result(format!(
            "Ranked {} images after {} steps, and marked the top {} as outliers.",
            HumanCount(total),
            HumanCount(ranker.steps()),
            HumanCount(marked as u64),
        ))?;
        compare_with_injected(&ranking, &data, marked)?;
        terminal::result(format!("  table  {}", self.out.display()))?;
        let legend = "most suspect above the grey row, least below";
        Ok(terminal::result(format!("  sheet  {} ({legend})", sheet_path.display()))?)
    }

    fn images(&self, ranker: &Ranker, run: Option<&RunDir>) -> Result<Mixture> {
        let config = ranker.config();
        if let Some(source) = &self.other {
            let loader = self.hints.reading.loader_like(Some(config.data.fit), Some(source));
            let loader = loader.range(self.hints.reading.range.or(config.data.range));
            return Ok(loader.labels(config.data.labels).mix(source, &[], config.dims(), 0)?);
        }
        let data = ranker
            .training_images(run, &options::loader(), warn)
            .context("cannot load the training data; if it has moved, name it after the run")?;
        if let Some(run) = run.filter(|_| data.is_screened()) {
            let table = run.screen_table();
            terminal::status(format!(
                "Ranking what the screen kept; {} has the rest",
                table.display()
            ));
        }
        Ok(data)
    }
}

fn warn(event: Event) {
    if let Event::Warning(message) = event {
        terminal::warning(message);
    }
}

/// Says how well the ranking did, if the truth is known.
fn compare_with_injected(ranking: &Ranking, data: &Mixture, marked: usize) -> Result<()> {
    let Some(auroc) = ranking.auroc(|index| data.is_injected(index)) else { return Ok(()) };
    let found = ranking.suspects()[..marked].iter().filter(|image| data.is_injected(image.index));
    Ok(terminal::result(format!(
        "Those include {} of the {} injected outliers. AUROC {auroc:.4}.",
        HumanCount(found.count() as u64),
        HumanCount(data.injected() as u64),
    ))?)
}
