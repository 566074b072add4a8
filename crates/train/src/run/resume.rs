//! Finds the checkpoint to continue from.

use std::fs;
use std::path::PathBuf;

use rwgan_data::Mixture;

use super::{Event, RunDir};
use crate::config::Comparison;
use crate::run::checkpoint::{Checkpoint, DataIdentity};
use crate::store::with_suffix;
use crate::{Config, Error, Result};

/// The newest whole checkpoint, if `config` and `data` can continue it. Nothing changes otherwise.
pub(super) fn latest(
    run: &RunDir,
    config: &Config,
    data: &Mixture,
    report: &mut dyn FnMut(Event),
) -> Result<Option<Checkpoint>> {
    let (checkpoint, damaged) = newest_whole(run, report)?;
    let Some(checkpoint) = checkpoint else {
        // The generator is saved after its checkpoint, so if it is here, checkpoints were removed.
        return match damaged.is_empty() && !run.generator().exists() {
            true => Ok(None),
            false => Err(Error::NoGoodCheckpoint(run.checkpoints())),
        };
    };
    if let Some(difference) = difference(&checkpoint, config, data) {
        return Err(Error::Incompatible { run: run.path().into(), difference });
    }
    // Set aside, so that they never crowd out a good one when old ones are deleted.
    for path in damaged {
        fs::rename(&path, with_suffix(&path, ".damaged")).map_err(Error::writing(&path))?;
    }
    Ok(Some(checkpoint))
}

/// The newest whole checkpoint, and the damaged ones after it.
pub(crate) fn newest_whole(
    run: &RunDir,
    report: &mut dyn FnMut(Event),
) -> Result<(Option<Checkpoint>, Vec<PathBuf>)> {
    let mut damaged = Vec::new();
    for path in run.checkpoint_steps()?.into_iter().map(|step| run.checkpoint(step)) {
        match Checkpoint::load(&path) {
            Err(error @ Error::Damaged { .. }) => {
                report(Event::Warning(format!("{error}; trying the checkpoint before it")));
                damaged.push(path);
            }
            loaded => return Ok((Some(loaded?), damaged)),
        }
    }
    Ok((None, damaged))
}

fn difference(checkpoint: &Checkpoint, config: &Config, data: &Mixture) -> Option<String> {
    let Checkpoint { state, config: earlier, .. } = checkpoint;
    let settings = config.differences(earlier, Comparison::Resume);
    if !settings.is_empty() {
        return Some(settings.join(", "));
    }
    if state.data != DataIdentity::of(data) {
        let describe = |config: &Config, images: usize| {
            let outliers =
                config.contamination.iter().map(|outliers| format!(" and {}", outliers.source));
            format!("{images} images from {}{}", config.data.source, outliers.collect::<String>())
        };
        let (then, now) = (describe(earlier, state.data.images), describe(config, data.len()));
        return Some(match then == now {
            true => format!("the data has changed: the {now} are not the ones that it trained on"),
            false => format!("the data has changed: it was {then} and is now {now}"),
        });
    }
    let (wanted, done) = (config.train.steps, state.step);
    (wanted < done).then(|| format!("`train.steps` is {wanted}, but it is already at step {done}"))
}
