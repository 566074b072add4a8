//! The way from latents to what the critic sees, and back for the generator's gradient.

use std::ops::Range;

use burn::tensor::Tensor;
use rwgan_kernels::{concatenate, tangent};
use rwgan_model::{Generator, Mode, Networks, Shard, Weights};

use super::preprocessor::{Preprocessor, Seen, Showing};
use crate::distributed::{BatchSplit, GradientSum, MicroBatch, Rows, tracked};

/// The generator in training: the paper's `g`.
pub(super) struct GeneratorFn<'a> {
    network: &'a dyn Generator,
    weights: &'a mut Weights,
    preprocessor: &'a Preprocessor,
    split: &'a BatchSplit,
}

/// All that decides this process's samples in a batch, and how the critic sees them.
pub(super) struct Samples {
    latents: Tensor<2>,
    showing: Showing,
    /// The noise that measures path length.
    probe: Option<Tensor<4>>,
    /// The pass that drew them for the critic, if the generator's update can go on from it.
    kept: Option<Pass>,
}

/// A micro-batch of samples, as a loss takes it.
pub(super) struct Fake {
    /// The leaf that the loss is differentiated for.
    pub(super) images: Tensor<4>,
    pub(super) seen: Seen,
}

/// A penalty that is a mean over the rows, and its factor.
pub(super) struct Weighted {
    pub(super) weight: f64,
    pub(super) penalty: Tensor<1>,
}

/// A micro-batch on its way through the generator, whose graph awaits a loss.
struct Pass {
    theta: Vec<Tensor<1>>,
    shard: Shard,
    images: Tensor<4>,
    /// That of the probe, with respect to the styles.
    slope: Option<Tensor<3>>,
    /// The images, if they have already been through the preprocessor.
    shown: Option<Fake>,
}

impl Samples {
    pub(super) fn new(showing: Showing, latents: Tensor<2>) -> Self {
        Self { latents, showing, probe: None, kept: None }
    }

    pub(super) fn probed(self, probe: Option<Tensor<4>>) -> Self {
        Self { probe, ..self }
    }
}

impl<'a> GeneratorFn<'a> {
    pub(super) fn new(
        networks: &'a Networks,
        weights: &'a mut Weights,
        preprocessor: &'a Preprocessor,
        split: &'a BatchSplit,
    ) -> Self {
        Self { network: &*networks.generator, weights, preprocessor, split }
    }

    /// What the critic sees of `samples`, as constants. If the generator `will_reuse` them and they
    /// fit in one micro-batch, the pass is kept, which spares it the frozen network's second one.
    pub(super) fn draw(mut self, samples: &mut Samples, will_reuse: bool) -> Seen {
        if will_reuse && let [only] = &self.split.micro_batches[..] {
            let pass = self.pass(samples, only);
            let fake = self.show(pass.images.clone(), &samples.showing);
            let seen = fake.seen.constant();
            samples.kept = Some(Pass { shown: Some(fake), ..pass });
            return seen;
        }
        let (network, split, Weights { parameters, statistics }) =
            (self.network, self.split, self.weights);
        let generate = |statistics: &mut [Tensor<1>]| {
            let parts = split.for_generator().into_iter().map(|(micro, _)| {
                let mode = Mode::Train(statistics, &mut split.shard(micro));
                network.generate(parameters, mode, samples.latents.rows(&micro.rows))
            });
            concatenate(parts, 0)
        };
        // Samples that are made twice must enter the running statistics only once.
        let images = if will_reuse {
            generate(&mut statistics.to_vec())
        } else {
            statistics.update(generate)
        };
        let show = |rows: &_| self.preprocessor.see(images.rows(rows), &samples.showing.rows(rows));
        Seen::cat(self.split.map(show))
    }

    /// The gradient, over the whole batch, of a `loss` that is a mean over the samples in some of
    /// this process's rows.
    ///
    /// If they are probed, `penalty` turns their slope into a term to add. It is given a function
    /// that takes a mean across the processes.
    pub(super) fn gradient(
        mut self,
        mut samples: Samples,
        loss: impl Fn(Fake, &Range<usize>) -> Tensor<1>,
        mut penalty: impl FnMut(Tensor<3>, &dyn Fn(Tensor<1>) -> Tensor<1>) -> Weighted,
    ) -> Vec<Tensor<1>> {
        let mut sum = GradientSum::default();
        for (micro, parts) in self.split.for_generator() {
            let pass = samples.kept.take().unwrap_or_else(|| self.pass(&samples, micro));
            let Pass { theta, shard, images, slope, mut shown } = pass;
            // The graph is cut at the images, so that the critic can take fewer of them at once.
            let upstream = parts.iter().map(|part @ MicroBatch { rows, .. }| {
                let own = rows.start - micro.rows.start..rows.end - micro.rows.start;
                let show = || self.show(images.rows(&own), &samples.showing.rows(rows));
                let fake = shown.take().unwrap_or_else(show);
                let (leaf, mut gradients) =
                    (fake.images.clone(), part.weighted(loss(fake, rows)).backward());
                leaf.grad_remove(&mut gradients).expect("it feeds the loss")
            });
            let upstream = concatenate(upstream, 0);
            let penalty = slope.map(|slope| {
                let mean = |values: Tensor<1>| shard.mean(values.reshape([-1, 1])).reshape([1]);
                let Weighted { weight, penalty } = penalty(slope, &mean);
                micro.weight * weight * penalty
            });
            sum.add(shard.backward(tangent([(images, upstream)], penalty)), theta);
        }
        self.split.group.sum(sum.0)
    }

    fn pass(&mut self, samples: &Samples, micro: &MicroBatch) -> Pass {
        let (theta, mut shard) = (tracked(&self.weights.parameters), self.split.shard(micro));
        let latents = samples.latents.rows(&micro.rows);
        let (images, slope) = self.weights.statistics.update(|statistics| {
            let mode = Mode::Train(statistics, &mut shard);
            match samples.probe.rows(&micro.rows) {
                Some(probe) => self.network.generate_probed(&theta, mode, latents, probe),
                None => (self.network.generate(&theta, mode, latents), None),
            }
        });
        Pass { theta, shard, images, slope, shown: None }
    }

    /// `images` as the leaf of a graph of their own.
    fn show(&self, images: Tensor<4>, showing: &Showing) -> Fake {
        let images = images.inner().autodiff().require_grad();
        Fake { seen: self.preprocessor.see(images.clone(), showing), images }
    }
}
