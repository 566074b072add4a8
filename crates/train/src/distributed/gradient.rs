//! The outputs and the gradients of a whole batch, put together from those of its micro-batches.

use std::iter::zip;
use std::mem;

use burn::tensor::{Gradients, Tensor};
use rwgan_kernels::{constant, tangent};

use super::split::{BatchSplit, MicroBatch, Rows};

/// What a network gives for some images.
pub(crate) struct Outputs<const D: usize, const N: usize> {
    /// Each has a row for each image.
    pub(crate) values: [Tensor<D>; N],
    /// A mean over the images.
    pub(crate) penalty: Option<Tensor<1>>,
}

/// What [`BatchSplit::gradient`] found, the same in every process.
pub(crate) struct Ascent<const D: usize, const N: usize> {
    /// Those of the penalty less the objective, which an optimiser descends.
    pub(crate) gradients: Vec<Tensor<1>>,
    /// The network's outputs on the whole batch.
    pub(crate) outputs: [Tensor<D>; N],
    /// That of the objective.
    pub(crate) value: Tensor<1>,
    pub(crate) penalty: Tensor<1>,
}

impl BatchSplit {
    /// The outputs of `network` on the whole batch, as constants.
    pub(crate) fn forward<I: Rows, const D: usize, const N: usize>(
        &self,
        inputs: &I,
        network: impl Fn(I) -> [Tensor<D>; N],
    ) -> [Tensor<D>; N] {
        self.gather(self.map(|rows| network(inputs.rows(rows))))
    }

    /// The gradient, at `parameters`, that raises an `objective` less the penalty. The objective
    /// depends in any way on the outputs of `network` on the whole batch.
    ///
    /// A single micro-batch goes through the network once. Several go through twice, first under
    /// constant weights, so that only one graph is in memory at a time.
    pub(crate) fn gradient<I: Rows, const D: usize, const N: usize>(
        &self,
        parameters: &[Tensor<1>],
        inputs: I,
        network: impl Fn(&[Tensor<1>], I) -> Outputs<D, N>,
        objective: impl FnOnce([Tensor<D>; N]) -> Tensor<1>,
    ) -> Ascent<D, N> {
        let track = |micro: &MicroBatch| {
            let theta = tracked(parameters);
            (network(&theta, inputs.rows(&micro.rows)), theta)
        };
        let mut only = (self.micro_batches.len() == 1).then(|| track(&self.micro_batches[0]));
        let outputs = match &only {
            Some((outputs, _)) => self.gather(vec![outputs.values.clone().map(Tensor::inner)]),
            None => self.forward(&inputs, |rows| network(parameters, rows).values),
        };
        let (value, slopes) = differentiate(outputs.clone(), objective);
        let slopes = slopes.map(|all| all.rows(&self.rows()));

        let (mut sum, mut total) = (GradientSum::default(), None::<Tensor<1>>);
        for micro in &self.micro_batches {
            let (Outputs { values, penalty }, theta) = only.take().unwrap_or_else(|| track(micro));
            let terms = zip(values, slopes.iter().map(|slope| slope.rows(&micro.rows)));
            let penalty = penalty.map(|penalty| micro.weighted(penalty));
            total = total.into_iter().chain(penalty.clone().map(Tensor::inner)).reduce(Tensor::add);
            sum.add(vec![tangent(terms, penalty).backward()], theta);
        }
        let total = total.unwrap_or_else(|| constant(vec![0.0], [1], &value.device()));
        let mut gradients = self.group.sum([sum.0, vec![total]].concat());
        let penalty = gradients.pop().expect("it came last");
        Ascent { gradients, outputs, value, penalty }
    }
}

/// `parameters` as leaves of a new autodiff graph.
pub(crate) fn tracked(parameters: &[Tensor<1>]) -> Vec<Tensor<1>> {
    parameters.iter().map(|tensor| tensor.clone().autodiff().require_grad()).collect()
}

/// The gradients of a network's parameters, added up over backward passes.
#[derive(Default)]
pub(crate) struct GradientSum(pub(crate) Vec<Tensor<1>>);

impl GradientSum {
    /// Adds what the `stages` of one pass found for `leaves`, which come from [`tracked`].
    pub(crate) fn add(&mut self, mut stages: Vec<Gradients>, leaves: Vec<Tensor<1>>) {
        let mut earlier = mem::take(&mut self.0).into_iter();
        self.0.extend(leaves.into_iter().map(|leaf| {
            let found = stages.iter_mut().find_map(|stage| leaf.grad_remove(stage));
            let terms = earlier.next().into_iter().chain(found);
            terms.reduce(|a, b| a + b).unwrap_or_else(|| leaf.inner().zeros_like())
        }));
    }
}

/// The value of `objective` at constant `inputs`, and the gradient of its negative.
fn differentiate<const D: usize, const N: usize>(
    inputs: [Tensor<D>; N],
    objective: impl FnOnce([Tensor<D>; N]) -> Tensor<1>,
) -> (Tensor<1>, [Tensor<D>; N]) {
    let leaves = inputs.map(|input| input.inner().autodiff().require_grad());
    let value = objective(leaves.clone());
    let down = constant(vec![-1.0], [1], &value.device());
    let mut gradients = tangent([(value.clone(), down)], None).backward();
    let slope = |leaf: Tensor<D>| leaf.grad_remove(&mut gradients).expect("it feeds the loss");
    (value.inner(), leaves.map(slope))
}
