//! The outputs and the gradients of a whole batch, put together from those of its micro-batches.

use std::iter::zip;
use std::mem;

use burn::tensor::{Gradients, Tensor};
use rwgan_model::{Generator, Mode, Shard, Weights};

use super::split::{BatchSplit, MicroBatch, Rows};
use crate::Learner;

/// A network's outputs, with a row for each image, and any penalty that is a mean over the rows.
pub(crate) type Outputs<const D: usize, const N: usize> = ([Tensor<D>; N], Option<Tensor<1>>);

/// What [`BatchSplit::gradient`] found, the same in every process.
pub(crate) struct Descent<const D: usize, const N: usize> {
    /// Those of the loss plus the penalty.
    pub(crate) gradients: Vec<Tensor<1>>,
    /// The network's outputs on the whole batch.
    pub(crate) outputs: [Tensor<D>; N],
    pub(crate) loss: Tensor<1>,
    pub(crate) penalty: Tensor<1>,
}

/// A pass from a generator's weights to some output, whose graph awaits a loss.
pub(crate) struct KeptPass {
    theta: Vec<Tensor<1>>,
    shard: Shard,
    output: Tensor<4>,
}

impl KeptPass {
    /// The output, as a constant.
    pub(crate) fn output(&self) -> Tensor<4> {
        self.output.clone().inner()
    }
}

impl BatchSplit {
    /// The outputs of `network` on this process's rows.
    pub(crate) fn map<I: Rows>(&self, inputs: &I, network: impl Fn(I) -> Tensor<4>) -> Tensor<4> {
        let outputs = self.micro_batches.iter().map(|micro| network(inputs.rows(&micro.rows)));
        Tensor::cat(outputs.collect(), 0)
    }

    /// The outputs of `network` on the whole batch, as constants.
    pub(crate) fn forward<I: Rows, const D: usize, const N: usize>(
        &self,
        inputs: &I,
        network: impl Fn(I) -> [Tensor<D>; N],
    ) -> [Tensor<D>; N] {
        let outputs = self.micro_batches.iter().map(|micro| network(inputs.rows(&micro.rows)));
        self.gather(outputs.collect())
    }

    /// The gradient, for `learner`, of a `loss` that depends in any way on the outputs of `network`
    /// on the whole batch, plus the penalty.
    ///
    /// A single micro-batch goes through the network once. Several go through twice, first under
    /// constant weights, so that only one graph is in memory at a time.
    pub(crate) fn gradient<I: Rows, const D: usize, const N: usize>(
        &self,
        learner: &Learner,
        inputs: I,
        network: impl Fn(&[Tensor<1>], I) -> Outputs<D, N>,
        loss: impl FnOnce([Tensor<D>; N]) -> Tensor<1>,
    ) -> Descent<D, N> {
        let track = |micro: &MicroBatch| {
            let theta = learner.tracked();
            (network(&theta, inputs.rows(&micro.rows)), theta)
        };
        let mut only = (self.micro_batches.len() == 1).then(|| track(&self.micro_batches[0]));
        let outputs = match &only {
            Some(((outputs, _), _)) => self.gather(vec![outputs.clone().map(Tensor::inner)]),
            None => self.forward(&inputs, |rows| network(&learner.weights.parameters, rows).0),
        };
        let (loss, slopes) = differentiate(outputs.clone(), loss);
        let slopes = slopes.map(|all| all.rows(&self.rows()));

        let (mut sum, mut total) = (GradientSum::default(), Tensor::zeros([1], &loss.device()));
        for micro in &self.micro_batches {
            let ((outputs, penalty), theta) = only.take().unwrap_or_else(|| track(micro));
            let terms = zip(outputs, &slopes).map(|(x, slope)| (x * slope.rows(&micro.rows)).sum());
            let penalty = penalty.map(|penalty| penalty * micro.weight);
            total = penalty.iter().fold(total, |total, penalty| total + penalty.clone().inner());
            let tangent = terms.chain(penalty).reduce(|a, b| a + b).expect("there is an output");
            sum.add(vec![tangent.backward()], theta);
        }
        let mut gradients = self.group.sum([sum.0, vec![total]].concat());
        let penalty = gradients.pop().expect("it came last");
        Descent { gradients, outputs, loss, penalty }
    }

    /// This process's samples in training mode, as constants.
    pub(crate) fn generate(
        &self,
        generator: &dyn Generator,
        Weights { parameters, statistics }: &mut Weights,
        latents: Tensor<2>,
    ) -> Tensor<4> {
        let samples = self.for_generator().into_iter().map(|(micro, _)| {
            let mode = Mode::Train(statistics, &mut self.shard(micro));
            generator.generate(parameters, mode, latents.rows(&micro.rows))
        });
        Tensor::cat(samples.collect(), 0)
    }

    /// Runs `network` from the weights of a generator, unless it would have to run in parts.
    pub(crate) fn keep_pass(
        &self,
        learner: &mut Learner,
        network: impl FnOnce(&[Tensor<1>], Mode<'_>) -> Tensor<4>,
    ) -> Option<KeptPass> {
        let [only] = &self.micro_batches[..] else { return None };
        let (theta, mut shard) = (learner.tracked(), self.shard(only));
        let output = network(&theta, Mode::Train(&mut learner.weights.statistics, &mut shard));
        Some(KeptPass { theta, shard, output })
    }

    /// The gradient of a `loss` that is a mean over the rows of the output of `pass`.
    pub(crate) fn finish_pass(
        &self,
        KeptPass { theta, shard, output }: KeptPass,
        loss: impl FnOnce(Tensor<4>) -> Tensor<1>,
    ) -> Vec<Tensor<1>> {
        let mut sum = GradientSum::default();
        sum.add(shard.backward(self.micro_batches[0].weight * loss(output)), theta);
        self.group.sum(sum.0)
    }

    /// The gradient, for `learner`, of a `loss` that is a mean over the samples of `generate`. Each
    /// of the two takes its own rows of inputs.
    ///
    /// If that also returns a slope, `penalty` turns it into a factor and a mean over the rows to
    /// add. It is given a function that takes a mean across the processes.
    pub(crate) fn generator_gradient<I: Rows, J: Rows>(
        &self,
        learner: &mut Learner,
        (inputs, loss_inputs): (I, J),
        generate: impl Fn(&[Tensor<1>], Mode<'_>, I) -> (Tensor<4>, Option<Tensor<3>>),
        loss: impl Fn(Tensor<4>, J) -> Tensor<1>,
        mut penalty: impl FnMut(Tensor<3>, &dyn Fn(Tensor<1>) -> Tensor<1>) -> (f64, Tensor<1>),
    ) -> Vec<Tensor<1>> {
        let mut sum = GradientSum::default();
        for (micro, parts) in self.for_generator() {
            let (theta, mut shard) = (learner.tracked(), self.shard(micro));
            let mode = Mode::Train(&mut learner.weights.statistics, &mut shard);
            let (samples, slope) = generate(&theta, mode, inputs.rows(&micro.rows));
            // The graph is cut at the samples, so that the critic can take fewer of them at once.
            let upstream = parts.iter().map(|MicroBatch { rows, weight, .. }| {
                let part =
                    samples.rows(&(rows.start - micro.rows.start..rows.end - micro.rows.start));
                let weighted = |[part]: [_; 1]| *weight * loss(part, loss_inputs.rows(rows));
                let (_, [slope]) = differentiate([part], weighted);
                slope
            });
            let upstream = Tensor::cat(upstream.collect(), 0);
            let mut tangent = (samples * upstream).sum();
            if let Some(slope) = slope {
                let mean = |values: Tensor<1>| shard.mean(values.reshape([-1, 1])).reshape([1]);
                let (factor, penalty) = penalty(slope, &mean);
                tangent = tangent + micro.weight * factor * penalty;
            }
            sum.add(shard.backward(tangent), theta);
        }
        self.group.sum(sum.0)
    }
}

/// The gradients of a network's parameters, added up over backward passes.
#[derive(Default)]
struct GradientSum(Vec<Tensor<1>>);

impl GradientSum {
    /// Adds what the `stages` of one pass found for `leaves`, which come from [`Learner::tracked`].
    fn add(&mut self, mut stages: Vec<Gradients>, leaves: Vec<Tensor<1>>) {
        let mut earlier = mem::take(&mut self.0).into_iter();
        self.0.extend(leaves.into_iter().map(|leaf| {
            let found = stages.iter_mut().find_map(|stage| leaf.grad_remove(stage));
            let terms = earlier.next().into_iter().chain(found);
            terms.reduce(|a, b| a + b).unwrap_or_else(|| leaf.inner().zeros_like())
        }));
    }
}

/// The value and the gradient of `loss` at constant `inputs`.
fn differentiate<const D: usize, const N: usize>(
    inputs: [Tensor<D>; N],
    loss: impl FnOnce([Tensor<D>; N]) -> Tensor<1>,
) -> (Tensor<1>, [Tensor<D>; N]) {
    let leaves = inputs.map(|input| input.inner().autodiff().require_grad());
    let value = loss(leaves.clone());
    let mut gradients = value.backward();
    let slope = |leaf: Tensor<D>| leaf.grad_remove(&mut gradients).expect("it feeds the loss");
    (value.inner(), leaves.map(slope))
}
