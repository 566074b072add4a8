//! The training step, with the paper's `f` for the critic and `g` for the generator.

use burn::tensor::Tensor;
use rwgan_loss::{generator_loss, pairing, scores};

use super::generator::{Fake, GeneratorFn, Samples, Weighted};
use super::optimizer::update_average;
use super::penalty::Comparison;
use super::{Batch, CriticFn, Gan, Losses};
use crate::distributed::{Descent, Rows};

impl Gan {
    /// Updates the critic and, after every `train.critic_steps` of those, the generator.
    ///
    /// With several processes, `batch` holds only this one's [rows](Self::rows).
    pub fn step(&mut self, batch: Batch) -> Losses {
        let Batch { images, latents, mix, generator_latents, probe } = batch;
        self.steps += 1;
        let reuse = self.config.train.reuse_samples && generator_latents.is_some();

        let showing = self.showing("augment data", &latents);
        let real = self.preprocessor.data(&images, &showing, &self.split);
        let mut samples = Samples::new(self.showing("augment samples", &latents), latents);
        let Self { networks, generator, preprocessor, split, .. } = self;
        let g = GeneratorFn::new(networks, &mut generator.weights, preprocessor, split);
        let fake = g.draw(&mut samples, reuse);
        let (losses, f_data) = self.update_critic(Comparison { real, fake, mix }, &images);

        if let Some(latents) = generator_latents {
            if !reuse {
                samples = Samples::new(self.showing("augment update", &latents), latents);
            }
            self.update_generator(samples.probed(probe), images, f_data);
        }
        losses
    }

    /// Raises the robust objective, less the penalty that keeps `f` smooth. Also returns the
    /// scores of the whole batch of data.
    fn update_critic(&mut self, batch: Comparison, images: &Tensor<4>) -> (Losses, Tensor<1>) {
        let Self { networks, critic, objective, split, config, steps, .. } = self;
        networks.critic.update_statistics(&mut critic.weights);
        let f = |theta: &[_]| CriticFn::new(networks, theta, &critic.weights.statistics);
        let classes = batch.real.classes.clone();
        let Descent { gradients, outputs: [f_data, f_gen], loss, penalty } = split.gradient(
            &critic.weights.parameters,
            batch,
            |theta, batch| batch.logits_and_penalty(&f(theta), &config.penalty, *steps),
            |logits| -objective.value(logits, images, classes.as_ref(), *steps, split),
        );
        critic.descend(gradients, *steps);
        self.averaged_critic.update(&critic.weights, *steps);
        (Losses { score: -loss, penalty, generator: generator_loss(scores(f_gen)) }, scores(f_data))
    }

    /// Raises `f` on the samples of `g`, less the path length penalty if they are probed.
    ///
    /// Pairing also pulls each towards the colours of its partner in `images`, unless the objective
    /// leaves that one out.
    fn update_generator(&mut self, samples: Samples, images: Tensor<4>, f_data: Tensor<1>) {
        let partners = self.palette.as_ref().map(|palette| {
            (palette, palette.of(images), self.objective.kept(f_data).rows(&self.rows()))
        });
        let Self { networks, generator, critic, preprocessor, path_length, split, config, .. } =
            self;
        let f = CriticFn::new(networks, &critic.weights.parameters, &critic.weights.statistics);
        let g = GeneratorFn::new(networks, &mut generator.weights, preprocessor, split);
        let gradients = g.gradient(
            samples,
            |Fake { images, seen }, rows| {
                let loss = generator_loss(scores(f.logits(seen)));
                partners.iter().fold(loss, |loss, (palette, colours, kept)| {
                    let pull =
                        pairing(palette.of(images.clone()), colours.rows(rows), kept.rows(rows));
                    loss + config.train.pairing * pull
                })
            },
            |slope, mean| Weighted {
                weight: config.penalty.path_length,
                penalty: path_length.penalty(slope, mean),
            },
        );
        let updates = self.steps / config.train.critic_steps;
        generator.descend(gradients, updates);
        if let Some(average) = &mut self.average {
            update_average(average, &generator.weights, config.train.average, updates);
        }
    }
}
