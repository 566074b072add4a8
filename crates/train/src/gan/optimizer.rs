//! A network's weights, and the optimiser that moves them.

use std::mem;

use burn::tensor::{Device, Tensor};
use rwgan_kernels::{AdamState, AdamStep, adam};
use rwgan_model::{Layout, Random, Weights};

use super::muon::muon;
use crate::config::{Config, Optimizer};

/// A network in training: its weights, and Adam's memory of their gradients.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Learner {
    /// Its role, which names it in checkpoints and messages.
    pub name: &'static str,
    /// The names and shapes of its weights.
    pub layout: Layout,
    /// The current weights.
    pub weights: Weights,
    /// The running mean of each parameter's gradient.
    pub first_moments: Vec<Tensor<1>>,
    /// The running mean of its square.
    pub second_moments: Vec<Tensor<1>>,
    settings: AdamStep,
    muon_rate: f64,
    clip_norm: f64,
}

impl Learner {
    /// Fresh weights, whose step size is `factor` times that of the config.
    pub(crate) fn new(
        name: &'static str,
        layout: &Layout,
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

    /// Takes update number `count` down `gradients`, in place unless the weights are shared.
    pub(crate) fn descend(&mut self, mut gradients: Vec<Tensor<1>>, count: u64) {
        if self.clip_norm > 0.0 {
            gradients = clip(gradients, self.clip_norm);
        }
        let weights = mem::take(&mut self.weights.parameters).into_iter();
        let moments =
            mem::take(&mut self.first_moments).into_iter().zip(mem::take(&mut self.second_moments));
        let states = weights.zip(moments).map(|(weight, (first, second))| AdamState {
            weight,
            first,
            second,
        });
        for ((state, gradient), slot) in states.zip(gradients).zip(&self.layout.parameters) {
            let learning_rate = slot.rate * self.settings.learning_rate;
            let state = match slot.dims[..] {
                [.., columns] if slot.is_hidden && self.muon_rate > 0.0 => {
                    muon(state, gradient, columns, self.muon_rate)
                }
                _ => adam(state, gradient, &AdamStep { learning_rate, count, ..self.settings }),
            };
            self.weights.parameters.push(state.weight);
            self.first_moments.push(state.first);
            self.second_moments.push(state.second);
        }
    }
}

/// Scales the gradients down together, if their joint norm is above `limit`.
fn clip(gradients: Vec<Tensor<1>>, limit: f64) -> Vec<Tensor<1>> {
    let squares = gradients.iter().map(|gradient| (gradient.clone() * gradient.clone()).sum());
    let norm = Tensor::cat(squares.collect(), 0).sum().sqrt();
    // An overflowed norm must not pass for a zero gradient: `inf * 0` keeps it non-finite.
    let factor = (limit / (norm.clone() + 1e-6)).clamp_max(1.0) + norm * 0.0;
    gradients.into_iter().map(|gradient| gradient * factor.clone()).collect()
}

/// Moves `average` toward `weights` after update number `count`.
///
/// The decay starts low, so that the random initial weights are soon forgotten.
pub(super) fn update_average(average: &mut Weights, weights: &Weights, decay: f64, count: u64) {
    blend(average, weights, decay.min(count as f64 / (count as f64 + 9.0)));
}

/// Keeps a share `decay` of `average`, and takes the rest from `weights`.
pub(super) fn blend(average: &mut Weights, weights: &Weights, decay: f64) {
    let follow = |averages: &mut Vec<Tensor<1>>, targets: &[Tensor<1>]| {
        let pairs = averages.drain(..).zip(targets.iter().cloned());
        *averages =
            pairs.map(|(average, target)| (average - target.clone()) * decay + target).collect();
    };
    follow(&mut average.parameters, &weights.parameters);
    follow(&mut average.statistics, &weights.statistics);
}
