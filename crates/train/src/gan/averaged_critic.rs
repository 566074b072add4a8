//! The critic's weights, averaged over training.

use rwgan_model::Weights;

use super::optimizer::blend;
use crate::device::transfer::upload;

/// How often a critic joins the average, in steps. Neighbours add little, and each costs a pass.
const AVERAGE_EVERY: u64 = 16;

pub(crate) struct AveragedCritic {
    pub(crate) weights: Weights,
    /// How many critics are in the average.
    pub(crate) count: u64,
}

impl AveragedCritic {
    pub(crate) fn new(critic: &Weights) -> Self {
        Self { weights: critic.clone(), count: 0 }
    }

    /// Takes in the critic of `step` if it is due.
    ///
    /// Later critics weigh more (about step³). Early weights are too unlike late ones for their
    /// average to be a critic at all.
    pub(crate) fn update(&mut self, critic: &Weights, step: u64) {
        if step % AVERAGE_EVERY == 1 {
            let earlier = self.count as f64;
            let decay =
                upload(vec![(earlier / (earlier + 4.0)) as f32], &critic.parameters[0].device());
            blend(&mut self.weights, critic, decay);
            self.count += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use burn::tensor::{Device, Tensor};
    use rwgan_model::Weights;

    use super::{AVERAGE_EVERY, AveragedCritic};

    fn weights(value: f32) -> Weights {
        let parameters = vec![Tensor::from_floats([value], &Device::flex())];
        Weights { parameters: parameters.into(), statistics: Default::default() }
    }

    #[test]
    fn later_critics_count_for_more_and_the_initial_one_for_nothing() {
        let mut critic = AveragedCritic::new(&weights(100.0));
        for step in 1..=3 * AVERAGE_EVERY {
            critic.update(&weights(step.div_ceil(AVERAGE_EVERY) as f32), step);
        }
        let average: f32 = critic.weights.parameters[0].clone().into_scalar();
        assert!((average - (1.0 + 4.0 * 2.0 + 10.0 * 3.0) / 15.0).abs() < 1e-5);
    }
}
