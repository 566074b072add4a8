//! The outputs and the gradients of a whole batch, put together from those of its micro-batches.

use std::iter::zip;
use std::mem;

use burn::tensor::{Gradients, Tensor};

use super::split::{BatchSplit, MicroBatch, Rows};

/// What a network gives for some images.
pub(crate) struct Outputs<const D: usize, const N: usize> {
    /// Each has a row for each image.
    pub(crate) values: [Tensor<D>; N],
    /// A mean over the images.
    pub(crate) penalty: Option<Tensor<1>>,
}

/// What [`BatchSplit::gradient`] found, the same in every process.
pub(crate) struct Descent<const D: usize, const N: usize> {
    /// Those of the loss plus the penalty.
    pub(crate) gradients: Vec<Tensor<1>>,
    /// The network's outputs on the whole batch.
    pub(crate) outputs: [Tensor<D>; N],
    pub(crate) loss: Tensor<1>,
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

    /// The gradient, at `parameters`, of a `loss` that depends in any way on the outputs of `network`
    /// on the whole batch, plus the penalty.
    ///
    /// A single micro-batch goes through the network once. Several go through twice, first under
    /// constant weights, so that only one graph is in memory at a time.
    pub(crate) fn gradient<I: Rows, const D: usize, const N: usize>(
        &self,
        parameters: &[Tensor<1>],
        inputs: I,
        network: impl Fn(&[Tensor<1>], I) -> Outputs<D, N>,
        loss: impl FnOnce([Tensor<D>; N]) -> Tensor<1>,
    ) -> Descent<D, N> {
        let track = |micro: &MicroBatch| {
            let theta = tracked(parameters);
            (network(&theta, inputs.rows(&micro.rows)), theta)
        };
        let mut only = (self.micro_batches.len() == 1).then(|| track(&self.micro_batches[0]));
        let outputs = match &only {
            Some((outputs, _)) => self.gather(vec![outputs.values.clone().map(Tensor::inner)]),
            None => self.forward(&inputs, |rows| network(parameters, rows).values),
        };
        let (loss, slopes) = differentiate(outputs.clone(), loss);
        let slopes = slopes.map(|all| all.rows(&self.rows()));

        let (mut sum, mut total) = (GradientSum::default(), Tensor::zeros([1], &loss.device()));
        for micro in &self.micro_batches {
            let (Outputs { values, penalty }, theta) = only.take().unwrap_or_else(|| track(micro));
            let terms = zip(values, &slopes).map(|(x, slope)| (x * slope.rows(&micro.rows)).sum());
            let penalty = penalty.map(|penalty| penalty * micro.weight);
            total = penalty.iter().fold(total, |total, penalty| total + penalty.clone().inner());
            let tangent = terms.chain(penalty).reduce(|a, b| a + b).expect("there is an output");
            sum.add(vec![tangent.backward()], theta);
        }
        let mut gradients = self.group.sum([sum.0, vec![total]].concat());
        let penalty = gradients.pop().expect("it came last");
        Descent { gradients, outputs, loss, penalty }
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
