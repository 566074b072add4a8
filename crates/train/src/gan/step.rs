//! The training step, with the paper's `f` for the critic and `g` for the generator.

use burn::tensor::Tensor;
use rwgan_loss::{generator_loss, scores};

use super::optimizer::update_average;
use super::samples::Samples;
use super::{Batch, CriticFn, Gan, Losses, Seen};
use crate::distributed::Descent;

impl Gan {
    /// Updates the critic and, after every `train.critic_steps` of those, the generator.
    ///
    /// With several processes, `batch` holds only this one's [rows](Self::rows).
    pub fn step(&mut self, batch: Batch) -> Losses {
        self.steps += 1;
        let reuse = self.config.train.reuse_samples && batch.generator_latents.is_some();
        let mut samples = self.samples(batch.latents, "augment samples");
        let (real, fake) = (self.show_data(batch.images.clone()), self.show(&mut samples, reuse));
        let losses = self.update_critic(&batch.images, real, fake, batch.mix, &samples.classes);
        if let Some(latents) = batch.generator_latents {
            let samples = if reuse { samples } else { self.samples(latents, "augment update") };
            self.update_generator(samples, batch.probe);
        }
        losses
    }

    /// Raises the robust objective, less the penalty that keeps `f` smooth.
    fn update_critic(
        &mut self,
        images: &Tensor<4>,
        real: Seen,
        fake: Seen,
        mix: Tensor<1>,
        classes: &Option<Tensor<2>>,
    ) -> Losses {
        let Self { networks, critic, objective, split, config, steps, .. } = self;
        networks.critic.update_statistics(&mut critic.weights);
        let Descent { gradients, outputs: [_, f_gen], loss, penalty } = split.gradient(
            critic,
            ((real, fake, mix), classes.clone()),
            |theta, ((real, fake, mix), classes)| {
                let f = CriticFn::new(networks, theta, &critic.weights.statistics).given(classes);
                f.logits_and_penalty(real, fake, mix, &config.penalty, *steps)
            },
            |logits| -objective.value(logits, images, classes.as_ref(), *steps, split),
        );
        critic.descend(gradients, *steps);
        self.averaged_critic.update(&critic.weights, *steps);
        Losses { score: -loss, penalty, generator: generator_loss(scores(f_gen)) }
    }

    /// Raises `f` on the samples of `g`, less the path length penalty if there is a `probe`.
    fn update_generator(&mut self, samples: Samples, probe: Option<Tensor<4>>) {
        let Self { networks, generator, critic, preprocessor, path_length, split, config, .. } =
            self;
        let f = CriticFn::new(networks, &critic.weights.parameters, &critic.weights.statistics);
        let g = &networks.generator;
        let loss = |fake, classes| generator_loss(f.given(classes).score(fake));
        let gradients = match samples.pass {
            Some(pass) => split.finish_pass(pass, |fake| loss(Seen(fake), samples.classes)),
            None => split.generator_gradient(
                generator,
                ((samples.latents, probe), (samples.changes, samples.classes)),
                |theta, mode, (latents, probe)| match probe {
                    Some(probe) => g.generate_probed(theta, mode, latents, probe),
                    None => (g.generate(theta, mode, latents), None),
                },
                |fake, (changes, classes)| loss(preprocessor.samples(fake, &changes), classes),
                |slope, mean| (config.penalty.path_length, path_length.penalty(slope, mean)),
            ),
        };
        let updates = self.steps / config.train.critic_steps;
        generator.descend(gradients, updates);
        if let Some(average) = &mut self.average {
            update_average(average, &generator.weights, config.train.average, updates);
        }
    }
}
