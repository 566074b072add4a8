//! `metrics.jsonl`, and the losses on their way there.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rwgan_base::{At, NewFile, Record};
use rwgan_kernels::concatenate;

use crate::error::{Error, Result};
use crate::gan::{Gan, Losses};
use crate::store::checkpoint::LossSums;
use crate::{device, store};

/// Adds the losses of the steps up to `last_step`, with one wait for the device.
pub(super) fn add_losses(sums: &mut LossSums, losses: Vec<Losses>, last_step: u64) -> Result<()> {
    if losses.is_empty() {
        return Ok(());
    }
    let first_step = last_step + 1 - losses.len() as u64;
    let values = device::read(concatenate(losses.iter().flat_map(Losses::to_list), 0))?;
    for (step, &[objective, penalty, generator]) in (first_step..).zip(values.as_chunks().0) {
        if !(objective + penalty + generator).is_finite() {
            let what = if penalty.is_finite() || !objective.is_finite() {
                "the loss"
            } else {
                "the penalty"
            };
            return Err(Error::Diverged { what: what.into(), step });
        }
        sums.steps += 1;
        sums.objective += f64::from(objective);
        sums.penalty += f64::from(penalty);
        sums.generator += f64::from(generator);
    }
    Ok(())
}

/// The means of `sums`, as the line of this step.
pub(super) fn record(sums: &LossSums, gan: &Gan, images_per_second: f64) -> Record {
    let mean = |sum: f64| sum / sums.steps as f64;
    Record {
        step: gan.steps,
        critic_loss: mean(sums.penalty - sums.objective),
        generator_loss: mean(sums.generator),
        penalty: mean(sums.penalty),
        distance: gan.objective.settings.distance(mean(sums.objective)),
        images_per_second: (images_per_second * 10.0).round() / 10.0,
        dropped: (gan.config.objective.drop_every > 0).then_some(gan.dropped.len()),
        scores: None,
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
        other => Ok(other.reading(path)?),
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
            NewFile::replace(&path, &kept)?;
        }
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        let file = file.writing(&path)?;
        Ok(Self { path, file, last_step })
    }

    pub(super) fn append(&mut self, record: &Record) -> Result<()> {
        let line = serde_json::to_string(record).expect("records are plain data") + "\n";
        store::append(&mut self.file, line.as_bytes()).writing(&self.path)?;
        self.last_step = record.step;
        Ok(())
    }

    /// Makes the lines so far as durable as the checkpoint that follows them.
    pub(super) fn sync(&self) -> Result<()> {
        Ok(self.file.sync_data().writing(&self.path)?)
    }
}
