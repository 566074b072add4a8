//! The training step, with the paper's `f` for the critic and `g` for the generator.

use burn::tensor::Tensor;
use rwgan_loss::{generator_loss, pairing, scores};

use super::generator::{Fake, GeneratorFn, Samples, Weighted};
use super::optimizer::blend;
use super::penalty::Pairs;
use super::schedule::{GeneratorSchedule, Schedule};
use super::{Batch, CriticFn, Gan, Losses};
use crate::distributed::{Ascent, Rows};

impl Gan {
    /// Updates the critic and, if that is due, the generator.
    pub(super) fn update(&mut self, batch: Batch, schedule: Schedule<Tensor<1>>) -> Losses {
        let Batch { images, latents, mix, generator_latents, probe } = batch;
        let showing = self.showing(&schedule.data_changes, &latents);
        let real = self.preprocessor.data(&images, &showing, &self.split);
        let mut samples = Samples::new(self.showing(&schedule.sample_changes, &latents), latents);
        let Self { networks, generator, preprocessor, split, config, .. } = self;
        let g = GeneratorFn::new(networks, &mut generator.weights, preprocessor, split);
        let fake = g.draw(&mut samples, config.train.reuse_samples && generator_latents.is_some());
        let (losses, f_data) = self.update_critic(Pairs { real, fake, mix }, &images, &schedule);

        if let Some((latents, schedule)) = generator_latents.zip(schedule.generator) {
            if let Some(changes) = &schedule.changes {
                samples = Samples::new(self.showing(changes, &latents), latents);
            }
            self.update_generator(samples.probed(probe), images, f_data, schedule);
        }
        losses
    }

    /// Raises the robust objective, less the penalty that keeps `f` smooth. Also returns the
    /// logits of the whole batch of data.
    fn update_critic(
        &mut self,
        batch: Pairs,
        images: &Tensor<4>,
        schedule: &Schedule<Tensor<1>>,
    ) -> (Losses, Tensor<2>) {
        let Self { networks, critic, objective, split, config, .. } = self;
        networks.critic.update_statistics(&mut critic.weights);
        let f = |theta: &[_]| CriticFn::new(networks, theta, &critic.weights.statistics);
        let classes = batch.real.classes.clone();
        let penalty = schedule.is_penalized.then_some(&config.penalty);
        let Ascent { gradients, outputs: [f_data, f_gen], value, penalty } = split.gradient(
            &critic.weights.parameters,
            batch,
            |theta, batch| batch.logits_and_penalty(&f(theta), penalty),
            |logits| {
                objective.value(
                    logits,
                    images,
                    classes.as_ref(),
                    schedule.reweighter.clone(),
                    split,
                )
            },
        );
        critic.descend(gradients, schedule.critic.clone());
        (Losses { score: value, penalty, generator: generator_loss(scores(f_gen)) }, f_data)
    }

    /// Raises `f` on the samples of `g`, less the path length penalty if they are probed.
    ///
    /// Pairing also pulls each towards the colours of its partner in `images`, unless the objective
    /// leaves that one out.
    fn update_generator(
        &mut self,
        samples: Samples,
        images: Tensor<4>,
        f_data: Tensor<2>,
        schedule: GeneratorSchedule<Tensor<1>>,
    ) {
        let partners = self.palette.as_ref().map(|palette| {
            (palette, palette.of(images), self.objective.kept(scores(f_data)).rows(&self.rows()))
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
        generator.descend(gradients, schedule.table);
        if let Some(average) = &mut self.average {
            blend(average, &generator.weights, schedule.decay);
        }
    }
}
