//! The training loop, which every process of a group runs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use burn::tensor::Device;
use rwgan_data::Mixture;

use super::Outcome;
use crate::gan::batch::Batches;
use crate::{Config, Gan, Losses, ProcessGroup, Result, device};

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
    let mut gan = Gan::for_data(config, data, device)?;
    gan.join(group)?;
    take_steps(&mut gan, data, device, stop, |_, _| Ok(()))
}

/// Trains until `train.steps` are done or any process sets `stop`. `after` sees each step.
pub(super) fn take_steps(
    gan: &mut Gan,
    data: &Mixture,
    device: &Device,
    stop: &AtomicBool,
    mut after: impl FnMut(&Gan, Losses) -> Result<()> + Send,
) -> Result<Outcome> {
    let (group, last) = (gan.split.group.clone(), gan.config.train.steps);
    let drop_every = gan.config.objective.drop_every;
    let must_stop = || group.any(stop.load(Ordering::Relaxed));
    while gan.steps < last {
        if must_stop() {
            return Ok(Outcome::Interrupted);
        }
        // A step always follows, so no checkpoint falls between the two and no image goes twice.
        if gan.steps > 0 && gan.steps.is_multiple_of(drop_every) {
            gan.drop_outliers(data)?;
        }
        // Batches are made ahead, so they end where the images may change.
        let next = gan.steps + 1;
        let end = next.checked_next_multiple_of(drop_every).map_or(last, |step| step.min(last));
        thread::scope(|scope| {
            let batches = Batches::new(gan, data, device).ahead(next..=end, scope);
            device::drive(device, || -> Result<()> {
                for batch in batches {
                    let losses = gan.step(batch);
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
