//! The training loop, which every process of a group runs.

use std::thread;

use rwgan_base::Cancel;
use rwgan_data::Mixture;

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
    gan: &mut Gan,
    data: &Mixture,
    group: &ProcessGroup,
    cancel: &Cancel,
) -> Result<Outcome> {
    gan.join(group)?;
    take_steps(gan, data, cancel, |_, _| Ok(()))
}

/// Trains until `train.steps` are done or any process is cancelled. `after` sees each step.
pub(super) fn take_steps(
    gan: &mut Gan,
    data: &Mixture,
    cancel: &Cancel,
    mut after: impl FnMut(&Gan, Losses) -> Result<()> + Send,
) -> Result<Outcome> {
    let (group, last) = (gan.split.group.clone(), gan.config.train.steps);
    let (drop_every, device) = (gan.config.objective.drop_every, &gan.device());
    let must_stop = || group.any(cancel.is_requested());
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
