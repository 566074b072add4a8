//! Joins CPU kernels to Burn's tensors and autodiff.

use std::fmt;

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::NoCheckpointing};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::{Autodiff, DispatchTensor, Flex};
use burn::tensor::{DType, Device, GradientCheckpointingStrategy, Tensor};

use crate::cpu::{Array, map_tasks, with_workers_awake};

/// Whether the CPU kernels can take `tensor`.
pub(crate) fn is_tuned<const D: usize>(tensor: &Tensor<D>) -> bool {
    tensor.dtype() == DType::F32
        && tensor.device().without_autodiff() == Device::flex()
        && tensor.gradient_checkpointing_strategy() != Some(GradientCheckpointingStrategy::Balanced)
}

/// Runs a long stretch of work on `device`. On the CPU, the pool's threads stay awake to help.
pub fn drive<T: Send>(device: &Device, work: impl FnOnce() -> T + Send) -> T {
    if *device == Device::flex() { with_workers_awake(work) } else { work() }
}

/// Applies `work` to independent batches. On the CPU each core takes whole batches, which spares
/// the waiting between operations.
pub fn map_batches<B: Sync, T: Send>(
    device: &Device,
    batches: &[B],
    work: impl Fn(&B) -> T + Sync,
) -> Vec<T> {
    match batches {
        [_, _, ..] if *device == Device::flex() => map_tasks(batches, work),
        _ => batches.iter().map(work).collect(),
    }
}

/// The values of a CPU tensor, outside autodiff.
pub(crate) fn to_array<const D: usize>(tensor: Tensor<D>) -> Array {
    let primitive = tensor.without_autodiff().try_into_primitive::<Flex>();
    Array::from(primitive.expect("the operands of one operation share a device"))
}

/// A CPU tensor, outside autodiff.
pub(crate) fn to_tensor<const D: usize>(array: Array) -> Tensor<D> {
    Tensor::from_primitive::<Flex>(array.into())
}

/// An input of [`differentiable`], of any rank.
pub(crate) struct Operand {
    tensor: DispatchTensor,
    tracked: bool,
}

impl<const D: usize> From<Tensor<D>> for Operand {
    fn from(tensor: Tensor<D>) -> Self {
        let tracked = tensor.is_tracked();
        let tensor = if tracked { tensor } else { tensor.without_autodiff() };
        Self { tensor: tensor.into_dispatch(), tracked }
    }
}

/// Runs a kernel as one node of Burn's autodiff graph.
///
/// `kernel` is told which inputs want a gradient, so that it keeps and computes nothing for the
/// others. It returns its output and the map from the output's gradient to the inputs'.
pub(crate) fn differentiable<const D: usize, const N: usize, P>(
    operands: [Operand; N],
    kernel: impl FnOnce([Array; N], [bool; N]) -> (Array, P),
) -> Tensor<D>
where
    P: FnOnce(Array) -> [Option<Array>; N] + Send + 'static,
{
    let wanted = operands.each_ref().map(|operand| operand.tracked);
    // The rank of the wrapper is irrelevant: it is only unwrapped again.
    let tensors = operands.map(|operand| Tensor::<1>::from_dispatch(operand.tensor));
    if !wanted.contains(&true) {
        return to_tensor(kernel(tensors.map(to_array), wanted).0);
    }

    let inputs = tensors.map(|tensor| {
        let primitive = tensor.autodiff().try_into_primitive::<Autodiff<Flex>>();
        primitive.expect("the operands of one operation share a device")
    });
    let nodes = inputs.each_ref().map(|input| input.node());
    let (output, pullback) = kernel(inputs.map(|input| input.into_primitive().into()), wanted);
    let step = Step(Box::new(pullback)).prepare::<NoCheckpointing>(nodes);
    Tensor::from_primitive::<Autodiff<Flex>>(match step.compute_bound().stateful() {
        OpsKind::Tracked(step) => step.finish((), output.into()),
        OpsKind::UnTracked(step) => step.finish(output.into()),
    })
}

struct Step<const N: usize>(Box<dyn FnOnce(Array) -> [Option<Array>; N] + Send>);

impl<const N: usize> fmt::Debug for Step<N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("rwgan kernel")
    }
}

impl<const N: usize> Backward<Flex, N> for Step<N> {
    type State = ();

    fn backward(self, ops: Ops<(), N>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let upstream = gradients.consume::<Flex>(&ops.node);
        for (parent, gradient) in ops.parents.into_iter().zip((self.0)(upstream.into())) {
            if let (Some(parent), Some(gradient)) = (parent, gradient) {
                gradients.register::<Flex>(parent.id, gradient.into());
            }
        }
    }
}
