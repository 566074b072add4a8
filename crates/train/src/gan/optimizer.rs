//! A network's weights, and the optimiser that moves them.

use burn::tensor::{Device, Tensor};
use rwgan_kernels::{AdamStep, Packed, adam};
use rwgan_model::{Random, Slot, WeightLayout, Weights};

use super::muon::{self, muon};
use crate::config::{Config, Optimizer};

/// A network in training: its weights, and Adam's memory of their gradients.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Learner {
    /// Its role, which names it in checkpoints and messages.
    pub name: &'static str,
    /// The names and shapes of its weights.
    pub layout: WeightLayout,
    /// The current weights.
    pub weights: Weights,
    /// The running mean of each parameter's gradient.
    pub first_moments: Packed,
    /// The running mean of its square.
    pub second_moments: Packed,
    settings: AdamStep,
    muon_rate: f64,
    clip_norm: f64,
}

impl Learner {
    /// Fresh weights, whose step size is `factor` times that of the config.
    pub(crate) fn new(
        name: &'static str,
        layout: &WeightLayout,
        factor: f64,
        config: &Config,
        device: &Device,
    ) -> Self {
        let Optimizer { learning_rate, betas, epsilon, muon_rate, clip_norm, .. } =
            config.optimizer;
        let weights =
            layout.initialize(&mut Random::new(config.seed, &format!("new {name}"), 0), device);
        let zeros = || weights.parameters.iter().map(Tensor::zeros_like).collect();
        Self {
            name,
            layout: layout.clone(),
            first_moments: zeros(),
            second_moments: zeros(),
            weights,
            settings: AdamStep { learning_rate: factor * learning_rate, betas, epsilon, count: 0 },
            muon_rate,
            clip_norm,
        }
    }

    /// Adam's settings for each parameter, in update number `count`.
    pub(super) fn table(&self, count: u64) -> Vec<f32> {
        let step = |slot: &Slot| match self.takes_muon(slot) {
            true => AdamStep::momentum(muon::MOMENTUM),
            false => AdamStep {
                learning_rate: slot.rate * self.settings.learning_rate,
                count,
                ..self.settings
            },
        };
        self.layout.parameters.iter().flat_map(|slot| step(slot).numbers()).collect()
    }

    /// Takes the update of this [`table`](Self::table) down `gradients`, in place.
    pub(crate) fn descend(&mut self, gradients: Vec<Tensor<1>>, table: Tensor<1>) {
        let slots =
            self.layout.parameters.iter().enumerate().filter(|(_, slot)| self.takes_muon(slot));
        let matrices = Vec::from_iter(slots.map(|(place, slot)| {
            let columns = slot.dims[slot.dims.len() - 1];
            (place, [slot.size() / columns, columns])
        }));
        let Self { weights: Weights { parameters, .. }, first_moments, second_moments, .. } = self;
        adam([parameters, first_moments, second_moments], gradients, table, self.clip_norm);
        parameters.update(|weights| muon(weights, first_moments, matrices, self.muon_rate));
    }

    /// Every list that an update changes.
    pub(super) fn state(&mut self) -> [&mut Packed; 4] {
        let Self {
            weights: Weights { parameters, statistics }, first_moments, second_moments, ..
        } = self;
        [parameters, statistics, first_moments, second_moments]
    }

    fn takes_muon(&self, slot: &Slot) -> bool {
        slot.is_hidden && self.muon_rate > 0.0
    }
}

/// The decay of the generator's average after update number `count`. It starts low, so that the
/// random initial weights are soon forgotten.
pub(super) fn average_decay(decay: f64, count: u64) -> f32 {
    decay.min(count as f64 / (count as f64 + 9.0)) as f32
}

/// Keeps a share `decay` of `average`, and takes the rest from `weights`.
pub(super) fn blend(average: &mut Weights, weights: &Weights, decay: Tensor<1>) {
    average.parameters.blend(&weights.parameters, decay.clone());
    average.statistics.blend(&weights.statistics, decay);
}
