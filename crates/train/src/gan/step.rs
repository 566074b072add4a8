//! The training step, with the paper's `f` for the critic and `g` for the generator.

use burn::tensor::Tensor;
use rwgan_loss::generator_loss;

use super::optimizer::update_average;
use super::{Batch, CriticFn, Gan, Losses};
use crate::distributed::Descent;

impl Gan {
    /// Updates the critic and, after every `train.critic_steps` of those, the generator.
    ///
    /// With several processes, `batch` holds only this one's [rows](Self::rows).
    pub fn step(&mut self, batch: Batch) -> Losses {
        self.steps += 1;
        let g = &*self.networks.generator;
        let fake = self.split.generate(g, &mut self.generator.weights, batch.latents);
        let losses = self.update_critic(batch.images, fake, batch.mix);
        if let Some(latents) = batch.generator_latents {
            self.update_generator(latents, batch.probe);
        }
        losses
    }

    /// Raises the robust objective, less the penalty that keeps `f` smooth.
    fn update_critic(&mut self, real: Tensor<4>, fake: Tensor<4>, mix: Tensor<1>) -> Losses {
        let Self { networks, critic, objective, split, config, steps, .. } = self;
        let Descent { gradients, outputs: [_, f_gen], loss, penalty } = split.gradient(
            critic,
            (real.clone(), fake, mix),
            |theta, (real, fake, mix)| {
                let f = CriticFn::new(networks, theta);
                f.scores_and_penalty(real, fake, mix, &config.penalty, *steps)
            },
            |[f_data, f_gen]| -objective.value(f_data, f_gen, &real, *steps, split),
        );
        critic.descend(gradients, *steps);
        self.averaged_critic.update(&critic.weights, *steps);
        Losses { score: -loss, penalty, generator: generator_loss(f_gen) }
    }

    /// Raises `f` on the samples of `g`, less the path length penalty if there is a `probe`.
    fn update_generator(&mut self, latents: Tensor<2>, probe: Option<Tensor<4>>) {
        let Self { networks, generator, critic, path_length, split, config, .. } = self;
        let (g, f) = (&networks.generator, CriticFn::new(networks, &critic.weights.parameters));
        let gradients = split.generator_gradient(
            generator,
            (latents, probe),
            |theta, mode, (latents, probe)| match probe {
                Some(probe) => g.generate_probed(theta, mode, latents, probe),
                None => (g.generate(theta, mode, latents), None),
            },
            |fake| generator_loss(f.score(fake)),
            |slope, mean| (config.penalty.path_length, path_length.penalty(slope, mean)),
        );
        let updates = self.steps / config.train.critic_steps;
        generator.descend(gradients, updates);
        if let Some(average) = &mut self.average {
            update_average(average, &generator.weights, config.train.average, updates);
        }
    }
}
