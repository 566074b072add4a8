//! Takes one step after another, as replays where the device can.

use super::batch::Drawn;
#[cfg(feature = "gpu")]
use super::replay::Replays;
use super::{Gan, Losses};
use crate::device::transfer::upload;
use crate::error::{Error, Result};

/// Steps one [`Gan`], on one thread.
pub(crate) struct Stepper {
    #[cfg(feature = "gpu")]
    replays: Option<Replays>,
}

impl Stepper {
    /// Sums over several processes pass through the host, so their steps cannot be recorded.
    pub(crate) fn new(
        #[cfg_attr(not(feature = "gpu"), expect(unused_variables))] gan: &Gan,
    ) -> Self {
        Self {
            #[cfg(feature = "gpu")]
            replays: {
                let is_alone = gan.split.group.ranks() == 1;
                let is_on_gpu = !rwgan_kernels::is_cpu(&gan.device());
                (gan.config.gpu_replay && is_on_gpu && is_alone).then(Replays::default)
            },
        }
    }

    /// Fails if the device has been found wrong.
    pub(crate) fn step(&mut self, gan: &mut Gan, drawn: Drawn<Vec<f32>>) -> Result<Losses> {
        let device = &gan.device();
        #[cfg(feature = "gpu")]
        if let Some(replays) = &mut self.replays {
            let updates_generator = drawn.updates_generator();
            let (losses, refusal) =
                gan.advance(updates_generator, |gan, it| replays.step(gan, drawn, it))?;
            if let Some(why) = refusal {
                self.replays = None;
                rwgan_kernels::warn(format!("{why}; going on without replay, which is slower"));
            }
            return Ok(losses);
        }
        let losses = gan.step(drawn.map(&mut |values| upload(values, device)).into_batch());
        rwgan_kernels::verdict(device).map(|()| losses).map_err(Error::Device)
    }
}
