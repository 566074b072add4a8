//! One batch of the generator's samples in a step.

use burn::tensor::Tensor;
use rwgan_model::Change;

use super::{Gan, Seen};
use crate::distributed::KeptPass;

/// All that decides a batch of samples, and how the critic sees it.
pub(super) struct Samples {
    pub(super) latents: Tensor<2>,
    /// One-hot rows, if the model has classes.
    pub(super) classes: Option<Tensor<2>>,
    pub(super) changes: Vec<Change>,
    /// The pass that made them, if the generator's update can go on from it.
    pub(super) pass: Option<KeptPass>,
}

impl Gan {
    /// The samples of `latents`, with the augmentation of this step for `purpose`.
    pub(super) fn samples(&self, latents: Tensor<2>, purpose: &str) -> Samples {
        let classes = self.classes.in_latents(&latents);
        Samples { latents, classes, changes: self.changes(purpose), pass: None }
    }

    /// What the critic sees of `samples`, as constants. If the generator `will_reuse` them and they
    /// fit in one micro-batch, the pass is kept, which spares it the frozen network's second one.
    pub(super) fn show(&mut self, samples: &mut Samples, will_reuse: bool) -> Seen {
        let Self { networks, generator, preprocessor, split, .. } = self;
        let (g, Samples { latents, changes, pass, .. }) = (&*networks.generator, samples);
        if will_reuse {
            *pass = split.keep_pass(generator, |theta, mode| {
                preprocessor.samples(g.generate(theta, mode, latents.clone()), changes).0
            });
        }
        if let Some(pass) = pass {
            return Seen(pass.output());
        }
        // Samples that are made twice must enter the running statistics only once.
        let weights =
            if will_reuse { &mut generator.weights.clone() } else { &mut generator.weights };
        let images = split.generate(g, weights, latents.clone());
        let inputs = (images, changes.clone());
        Seen(split.map(&inputs, |(x, changes)| preprocessor.samples(x, &changes).0))
    }

    /// What the critic sees of the data.
    pub(super) fn show_data(&self, images: Tensor<4>) -> Seen {
        let inputs = (images, self.changes("augment data"));
        Seen(self.split.map(&inputs, |(x, changes)| self.preprocessor.data(x, &changes).0))
    }
}
