//! The training loop, which every process of a group runs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use burn::tensor::Device;
use rwgan_data::Mixture;

use crate::config::Config;
use crate::device;
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::batch::Batches;
use crate::gan::{Gan, Losses, Stepper};
use crate::outliers::drop_outliers;

/// How training ended. Either way, there is a checkpoint of the last step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// All of `train.steps` are done.
    Finished,
    /// The caller asked to stop.
    Interrupted,
}

/// Takes part in the run of the group's rank 0, which is in [`Session::train`], and writes nothing.
///
/// [`Session::train`]: crate::Session::train
pub fn follow(
    config: &Config,
    data: &Mixture,
    device: &Device,
    group: &ProcessGroup,
    stop: &AtomicBool,
) -> Result<Outcome> {
    follow_with(&mut Gan::for_data(config, data, device)?, data, group, stop)
}

/// As [`follow`], with fresh networks that are already made.
pub(crate) fn follow_with(
    gan: &mut Gan,
    data: &Mixture,
    group: &ProcessGroup,
    stop: &AtomicBool,
) -> Result<Outcome> {
    gan.join(group)?;
    take_steps(gan, data, stop, |_, _| Ok(()))
}

/// Trains until `train.steps` are done or any process sets `stop`. `after` sees each step.
pub(super) fn take_steps(
    gan: &mut Gan,
    data: &Mixture,
    stop: &AtomicBool,
    mut after: impl FnMut(&Gan, Losses) -> Result<()> + Send,
) -> Result<Outcome> {
    let (group, last) = (gan.split.group.clone(), gan.config.train.steps);
    let (drop_every, device) = (gan.config.objective.drop_every, &gan.device());
    let must_stop = || group.any(stop.load(Ordering::Relaxed));
    let mut stepper = Stepper::new(gan);
    while gan.steps < last {
        if must_stop() {
            return Ok(Outcome::Interrupted);
        }
        // A step always follows, so no checkpoint falls between the two and no image goes twice.
        if gan.steps > 0 && gan.steps.is_multiple_of(drop_every) {
            drop_outliers(gan, data)?;
        }
        // Batches are made ahead, so they end where the images may change.
        let next = gan.steps + 1;
        let end = next.checked_next_multiple_of(drop_every).map_or(last, |step| step.min(last));
        thread::scope(|scope| {
            let batches = Batches::new(gan, data).ahead(next..=end, scope);
            device::drive(device, || -> Result<()> {
                for batch in batches {
                    let losses = stepper.step(gan, batch)?;
                    after(gan, losses)?;
                    if must_stop() {
                        break;
                    }
                }
                Ok(())
            })
        })?;
    }
    Ok(Outcome::Finished)
}
