//! The critic's weights, averaged over training.

use rwgan_data::Mixture;
use rwgan_model::{Random, Weights};

use crate::gan::optimizer::blend;
use crate::gan::{CriticFn, batch};
use crate::{Gan, ProcessGroup, Result, device};

/// How often a critic joins the average, in steps. Neighbours add little, and each costs a pass.
const AVERAGE_EVERY: u64 = 16;
/// Images scored at once.
const PASS: usize = 64;
/// Updates that turn an average of statistics into the statistics of the averaged weights.
const SETTLING: usize = 10;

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
            blend(&mut self.weights, critic, earlier / (earlier + 4.0));
            self.count += 1;
        }
    }
}

impl Gan {
    /// The averaged critic's score of each of the images at `indices`. `watch` is told how many
    /// are done.
    pub(super) fn averaged_scores(
        &self,
        data: &Mixture,
        indices: &[usize],
        group: &ProcessGroup,
        mut watch: impl FnMut(usize),
    ) -> Result<Vec<f32>> {
        let labels = self.classes.labels_of(data)?;
        let mut weights = self.averaged_critic.weights.clone();
        (0..SETTLING).for_each(|_| self.networks.critic.update_statistics(&mut weights));
        let Weights { parameters: theta, statistics } = &weights;
        let (f, device) = (CriticFn::new(&self.networks, theta, statistics), theta[0].device());
        // A critic may compare images within a batch, so batches are as mixed as in training.
        let order = Random::new(0, "judge", 0).permutation(indices.len());
        let mut scores = vec![0.0; indices.len()];
        // The last pass takes the remainder too, so that it is never a batch of one or two.
        let passes = (order.len() / PASS).max(1);
        for pass in (group.rank()..passes).step_by(group.ranks()) {
            let end = if pass + 1 == passes { order.len() } else { (pass + 1) * PASS };
            let places = &order[pass * PASS..end];
            let chosen = places.iter().map(|&place| indices[place]);
            let images = self.preprocessor.unchanged(batch::images(data, chosen.clone(), &device));
            let classes = (labels.as_ref()).map(|labels| {
                self.classes.one_hots(chosen.map(|it| labels.classes()[it]), &device)
            });
            let values = device::read(f.given(classes).score(images))?;
            places.iter().zip(values).for_each(|(&place, value)| scores[place] = value);
            watch(end);
        }
        Ok(group.sum_values(scores))
    }

    /// The places in `indices` whose scores can be compared: those of each class, or else all. A
    /// critic can raise a whole class at no cost.
    pub(super) fn comparable(&self, data: &Mixture, indices: &[usize]) -> Result<Vec<Vec<usize>>> {
        let Some(labels) = self.classes.labels_of(data)? else {
            return Ok(vec![Vec::from_iter(0..indices.len())]);
        };
        let mut classes = labels.select(indices.iter().copied()).members();
        classes.retain(|members| !members.is_empty());
        Ok(classes)
    }
}

#[cfg(test)]
mod tests {
    use burn::tensor::{Device, Tensor};
    use rwgan_model::Weights;

    use super::{AVERAGE_EVERY, AveragedCritic};

    fn weights(value: f32) -> Weights {
        let parameters = vec![Tensor::from_floats([value], &Device::flex())];
        Weights { parameters, statistics: Vec::new() }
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
