//! `metrics.jsonl`, and the losses on their way there.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};

use crate::{Error, Gan, Losses, Metrics, Result, device, store};

/// One line of the log. Losses are means over the steps since the line before.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// The steps done.
    pub step: u64,
    /// What the critic minimises: its penalty less the objective.
    pub critic_loss: f64,
    /// What the generator minimises.
    pub generator_loss: f64,
    /// The critic's penalty, weight included.
    pub penalty: f64,
    /// The critic's estimate of the robust Wasserstein distance.
    pub distance: f64,
    /// Training images used each second.
    pub images_per_second: f64,
    /// The images dropped so far, if the run drops any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dropped: Option<usize>,
    /// The evaluation, if one was due.
    #[serde(flatten)]
    pub scores: Option<Metrics>,
}

/// Sums of the losses since the last line. Checkpoints hold it, so a resumed run logs the same.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LossSums {
    pub(super) steps: u64,
    #[serde(rename = "score")]
    objective: f64,
    penalty: f64,
    generator: f64,
}

impl LossSums {
    /// Adds the losses of the steps up to `last_step`, with one wait for the device.
    pub(super) fn add(&mut self, losses: Vec<Losses>, last_step: u64) -> Result<()> {
        if losses.is_empty() {
            return Ok(());
        }
        let first_step = last_step + 1 - losses.len() as u64;
        let scalars =
            losses.into_iter().flat_map(|step| [step.score, step.penalty, step.generator]);
        let values = device::read(Tensor::cat(scalars.collect(), 0))?;
        for (step, &[objective, penalty, generator]) in (first_step..).zip(values.as_chunks().0) {
            if !(objective + penalty + generator).is_finite() {
                let what = if penalty.is_finite() || !objective.is_finite() {
                    "the loss"
                } else {
                    "the penalty"
                };
                return Err(Error::Diverged { what: what.into(), step });
            }
            self.steps += 1;
            self.objective += f64::from(objective);
            self.penalty += f64::from(penalty);
            self.generator += f64::from(generator);
        }
        Ok(())
    }

    pub(super) fn record(&self, gan: &Gan, images_per_second: f64) -> Record {
        let mean = |sum: f64| sum / self.steps as f64;
        Record {
            step: gan.steps,
            critic_loss: mean(self.penalty - self.objective),
            generator_loss: mean(self.generator),
            penalty: mean(self.penalty),
            distance: gan.objective.settings.distance(mean(self.objective)),
            images_per_second: (images_per_second * 10.0).round() / 10.0,
            dropped: (gan.config.objective.drop_every > 0).then_some(gan.dropped.len()),
            scores: None,
        }
    }
}

/// The records in the log at `path`, less any line that is torn or damaged.
pub(super) fn records(path: &Path) -> Result<Vec<Record>> {
    Ok(whole_lines(&read(path)?).flat_map(serde_json::from_slice).collect())
}

/// A log that does not exist yet is empty.
fn read(path: &Path) -> Result<Vec<u8>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        other => other.map_err(Error::reading(path)),
    }
}

fn whole_lines(log: &[u8]) -> impl Iterator<Item = &[u8]> {
    log.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"))
}

/// The log file, open for appending.
pub(super) struct Log {
    path: PathBuf,
    file: File,
    /// The step of its last line.
    pub(super) last_step: u64,
}

impl Log {
    /// Opens the log, and drops a torn last line and the lines whose step `keep` rejects.
    pub(super) fn open(path: PathBuf, keep: impl Fn(u64) -> bool) -> Result<Self> {
        let old = read(&path)?;
        let (mut kept, mut last_step) = (Vec::new(), 0);
        for line in whole_lines(&old) {
            let step = serde_json::from_slice(line)
                .ok()
                .and_then(|line: serde_json::Value| line["step"].as_u64());
            if let Some(step) = step.filter(|&step| keep(step)) {
                kept.extend(line);
                last_step = step;
            }
        }
        if kept != old {
            store::replace(&path, &kept)?;
        }
        let file =
            File::options().append(true).create(true).open(&path).map_err(Error::writing(&path))?;
        Ok(Self { path, file, last_step })
    }

    pub(super) fn append(&mut self, record: &Record) -> Result<()> {
        let line = serde_json::to_string(record).expect("records are plain data") + "\n";
        store::append(&mut self.file, line.as_bytes()).map_err(Error::writing(&self.path))?;
        self.last_step = record.step;
        Ok(())
    }

    /// Makes the lines so far as durable as the checkpoint that follows them.
    pub(super) fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(Error::writing(&self.path))
    }
}
