//! Ranking images with a run's critic.

use std::path::PathBuf;

use rwgan_base::NewFile;
use rwgan_data::{Mixture, Source};
use rwgan_train::{Doubt, Error, Ranker, Result, RunDir};

use crate::outputs::check_outputs;
use crate::{Context, Reading};

/// The settings of `rwgan outliers RUN`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rank {
    /// A run, or one of its checkpoints.
    pub model: PathBuf,
    /// Other images to rank, or the training images in a new place.
    pub source: Option<Source>,
    /// How to read those.
    pub reading: Reading,
    /// The share of the images to mark. By default it is the run's `objective.eps`.
    pub share: Option<f64>,
    /// Where to write the table.
    pub table: PathBuf,
    /// Where to write the contact sheet. By default it is beside the table.
    pub sheet: PathBuf,
}

/// What [`Rank`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranked {
    /// The images that were ranked.
    pub images: usize,
    /// Those that are marked as outliers.
    pub marked: usize,
    /// The steps that the critic has trained for.
    pub steps: u64,
    /// The outliers that the run injected.
    pub injected: usize,
    /// How many of those are marked.
    pub injected_marked: usize,
    /// The chance that one of those ranks above a clean image, if there are any.
    pub auroc: Option<f64>,
}

impl Rank {
    /// Ranks the images that `model` trained on.
    pub fn new(model: impl Into<PathBuf>, table: impl Into<PathBuf>) -> Self {
        let (model, table) = (model.into(), table.into());
        let sheet = table.with_extension("png");
        Self { model, source: None, reading: Reading::default(), share: None, table, sheet }
    }

    /// Scores each image, and writes the table and the sheet.
    pub fn run(&self, context: &Context) -> Result<Ranked> {
        if self.source.is_none() && self.reading.is_given() {
            let mistake =
                "a run's own data is read as its config says; drop --fit, --range and the like";
            return Err(Error::Usage(mistake.into()));
        } else if !self.share.iter().all(|share| (0.0..=1.0).contains(share)) {
            return Err(Error::Usage("--share must be from 0 to 1".into()));
        }
        let (path, ranker) = (&self.model, Ranker::open(&self.model, &mut context.zoo()?)?);
        let run = if path.is_file() { RunDir::keeping(path) } else { Some(RunDir::new(path)) };
        check_outputs(&[("--out", &self.table), ("--sheet", &self.sheet)])?;
        let data = self.images(&ranker, run.as_ref(), context)?;
        let ranking = ranker.rank(&data, &context.monitor)?;

        let (config, steps) = (ranker.config(), ranker.steps());
        let mut records = run.as_ref().map(RunDir::records).transpose()?.unwrap_or_default();
        records.retain(|record| record.step <= steps);
        let screened = config.screen.enabled.then_some(Doubt::Screened);
        let doubt = screened.or(Doubt::about(&config.objective, steps, &records));
        doubt.inspect(|doubt| context.monitor.warn(doubt));
        let share = self.share.unwrap_or(config.objective.unmatched_share());
        let marked = (share * data.len() as f64).round() as usize;
        let sheet = NewFile::holding(&self.sheet, &ranking.sheet_with_doubt(&data, doubt))?;
        NewFile::finish_all([ranking.table(&self.table, &data, marked)?, sheet])?;

        let found = ranking.suspects()[..marked].iter().filter(|it| data.is_injected(it.index));
        Ok(Ranked {
            images: data.len(),
            marked,
            steps,
            injected: data.injected(),
            injected_marked: found.count(),
            auroc: ranking.auroc(|index| data.is_injected(index)),
        })
    }

    fn images(&self, ranker: &Ranker, run: Option<&RunDir>, context: &Context) -> Result<Mixture> {
        let config = ranker.config();
        if let Some(source) = &self.source {
            let loader = self.reading.loader(Some(source), Some(config.data.fit), context);
            let loader = loader.range(self.reading.range.or(config.data.range));
            return Ok(loader.labels(config.data.labels).mix(source, &[], config.dims(), 0)?);
        }
        let subject = "cannot load the training data; if it has moved, name it after the run";
        let data = ranker.training_images(run, &context.loader()).map_err(Error::about(subject))?;
        if let Some(table) = run.filter(|_| data.is_screened()).map(RunDir::screen_table) {
            let note = format!("Ranking what the screen kept; {} has the rest", table.display());
            context.monitor.note(note);
        }
        Ok(data)
    }
}
