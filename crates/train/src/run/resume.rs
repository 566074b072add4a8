//! Finds the checkpoint to continue from.

use std::fs;
use std::path::PathBuf;

use rwgan_base::{At, Monitor};
use rwgan_data::Mixture;

use super::RunDir;
use crate::config::{Config, Counterpart};
use crate::error::{Error, Result};
use crate::store::checkpoint::{Checkpoint, DataIdentity};

/// Refuses a `config` that cannot continue `run`, whatever its data. That spares a long import.
pub fn check_settings(run: &RunDir, config: &Config) -> Result<()> {
    let Some(checkpoint) = newest_whole(run, &Monitor::default())?.0 else { return Ok(()) };
    let mut config = config.clone();
    if config.objective.awaits_elbow {
        config.objective = checkpoint.config.objective.clone();
    }
    other_settings(&checkpoint, &config).map_or(Ok(()), |it| Err(incompatible(run, it)))
}

/// The newest whole checkpoint, if `config` and `data` can continue it. Nothing changes otherwise.
pub(super) fn latest(
    run: &RunDir,
    config: &Config,
    data: &Mixture,
    monitor: &Monitor,
) -> Result<Option<Checkpoint>> {
    let (checkpoint, damaged) = newest_whole(run, monitor)?;
    let Some(checkpoint) = checkpoint else {
        // The generator is saved after its checkpoint, so if it is here, checkpoints were removed.
        return match damaged.is_empty() && !run.generator().exists() {
            true => Ok(None),
            false => Err(Error::NoGoodCheckpoint(run.checkpoints())),
        };
    };
    let difference = other_settings(&checkpoint, config);
    if let Some(difference) = difference.or_else(|| other_data(&checkpoint, config, data)) {
        return Err(incompatible(run, difference));
    }
    // Set aside, so that they never crowd out a good one when old ones are deleted.
    for path in damaged {
        fs::rename(&path, path.with_added_extension("damaged")).writing(&path)?;
    }
    Ok(Some(checkpoint))
}

/// The newest whole checkpoint, and the damaged ones after it.
pub(super) fn newest_whole(
    run: &RunDir,
    monitor: &Monitor,
) -> Result<(Option<Checkpoint>, Vec<PathBuf>)> {
    let mut damaged = Vec::new();
    for path in run.checkpoint_steps()?.into_iter().map(|step| run.checkpoint(step)) {
        match Checkpoint::load(&path) {
            Err(error @ Error::Damaged { .. }) => {
                monitor.warn(format!("{error}; trying the checkpoint before it"));
                damaged.push(path);
            }
            loaded => return Ok((Some(loaded?), damaged)),
        }
    }
    Ok((None, damaged))
}

fn other_settings(checkpoint: &Checkpoint, config: &Config) -> Option<String> {
    let settings = config.differences(&checkpoint.config, Counterpart::Resume);
    if !settings.is_empty() {
        return Some(settings.join(", "));
    }
    let (wanted, done) = (config.train.steps, checkpoint.state.step);
    (wanted < done).then(|| format!("`train.steps` is {wanted}, but it is already at step {done}"))
}

fn other_data(checkpoint: &Checkpoint, config: &Config, data: &Mixture) -> Option<String> {
    let Checkpoint { state, config: earlier, .. } = checkpoint;
    let describe = |config: &Config, images: usize| {
        let outliers = config.contamination.iter().map(|it| format!(" and {}", it.source));
        format!("{images} images from {}{}", config.data.source, outliers.collect::<String>())
    };
    let (then, now) = (describe(earlier, state.data.images), describe(config, data.len()));
    (state.data != DataIdentity::of(data)).then(|| match then == now {
        true => format!("the data has changed: the {now} are not the ones that it trained on"),
        false => format!("the data has changed: it was {then} and is now {now}"),
    })
}

fn incompatible(run: &RunDir, difference: String) -> Error {
    Error::Incompatible { run: run.path().into(), difference }
}
