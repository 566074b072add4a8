//! Joins kernels to Burn's tensors and autodiff.

use std::fmt;

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::NoCheckpointing};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Backend, DispatchKindConversion, DispatchTensor, Flex};
use burn::tensor::{DType, GradientCheckpointingStrategy, Tensor};

#[cfg(feature = "gpu")]
use {burn::backend::Cube, burn_cubecl::tensor::CubeTensor};

use crate::cpu::Array;
use crate::is_cpu;

/// Whether the CPU kernels can take `tensor`.
pub(crate) fn is_tuned<const D: usize>(tensor: &Tensor<D>) -> bool {
    tensor.dtype() == DType::F32
        && is_cpu(&tensor.device())
        && tensor.gradient_checkpointing_strategy() != Some(GradientCheckpointingStrategy::Balanced)
}

/// The values of a CPU tensor, outside autodiff.
pub(crate) fn to_array<const D: usize>(tensor: Tensor<D>) -> Array {
    let primitive = tensor.without_autodiff().try_into_primitive::<Flex>();
    Array::from(primitive.expect(ONE_DEVICE))
}

/// A CPU tensor, outside autodiff.
pub(crate) fn to_tensor<const D: usize>(array: Array) -> Tensor<D> {
    Tensor::from_primitive::<Flex>(array.into())
}

/// What a kernel takes and gives: values on one backend, outside autodiff.
pub(crate) trait Values: Sized + Send + 'static {
    type Backend: Backend;

    fn from_backend(primitive: FloatTensor<Self::Backend>) -> Self;
    fn into_backend(self) -> FloatTensor<Self::Backend>;
}

impl Values for Array {
    type Backend = Flex;

    fn from_backend(primitive: FloatTensor<Flex>) -> Self {
        primitive.into()
    }

    fn into_backend(self) -> FloatTensor<Flex> {
        self.into()
    }
}

#[cfg(feature = "gpu")]
impl Values for CubeTensor {
    type Backend = Cube;

    fn from_backend(primitive: Self) -> Self {
        primitive
    }

    fn into_backend(self) -> Self {
        self
    }
}

const ONE_DEVICE: &str = "the operands of one operation share a device";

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

#[cfg(feature = "gpu")]
impl Operand {
    pub(crate) fn is_tracked(&self) -> bool {
        self.tracked
    }

    /// Its values on a GPU.
    pub(crate) fn buffer(&self) -> CubeTensor {
        let tensor = Tensor::<1>::from_dispatch(self.tensor.clone()).without_autodiff();
        tensor.try_into_primitive::<Cube>().expect(ONE_DEVICE)
    }
}

/// [`differentiable_on`] the CPU.
pub(crate) fn differentiable<const D: usize, const N: usize, P>(
    operands: [Operand; N],
    kernel: impl FnOnce([Array; N], [bool; N]) -> (Array, P),
) -> Tensor<D>
where
    P: FnOnce(Array) -> [Option<Array>; N] + Send + 'static,
{
    differentiable_on(operands, kernel)
}

/// Runs a kernel as one node of Burn's autodiff graph.
///
/// `kernel` is told which inputs want a gradient, so that it keeps and computes nothing for the
/// others. It returns its output and the map from the output's gradient to the inputs'.
pub(crate) fn differentiable_on<V: Values, const D: usize, const N: usize, P>(
    operands: [Operand; N],
    kernel: impl FnOnce([V; N], [bool; N]) -> (V, P),
) -> Tensor<D>
where
    P: FnOnce(V) -> [Option<V>; N] + Send + 'static,
    DispatchTensor:
        DispatchKindConversion<V::Backend> + DispatchKindConversion<Autodiff<V::Backend>>,
{
    let wanted = operands.each_ref().map(|operand| operand.tracked);
    // The rank of the wrapper is irrelevant: it is only unwrapped again.
    let tensors = operands.map(|operand| Tensor::<1>::from_dispatch(operand.tensor));
    if !wanted.contains(&true) {
        let inputs = tensors
            .map(|it| V::from_backend(it.try_into_primitive::<V::Backend>().expect(ONE_DEVICE)));
        return Tensor::from_primitive::<V::Backend>(kernel(inputs, wanted).0.into_backend());
    }

    let inputs = tensors.map(|tensor| {
        tensor.autodiff().try_into_primitive::<Autodiff<V::Backend>>().expect(ONE_DEVICE)
    });
    let nodes = inputs.each_ref().map(|input| input.node());
    let (output, pullback) =
        kernel(inputs.map(|input| V::from_backend(input.into_primitive())), wanted);
    let step = Step(Box::new(pullback)).prepare::<NoCheckpointing>(nodes);
    Tensor::from_primitive::<Autodiff<V::Backend>>(match step.compute_bound().stateful() {
        OpsKind::Tracked(step) => step.finish((), output.into_backend()),
        OpsKind::UnTracked(step) => step.finish(output.into_backend()),
    })
}

struct Step<V, const N: usize>(Box<dyn FnOnce(V) -> [Option<V>; N] + Send>);

impl<V, const N: usize> fmt::Debug for Step<V, N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("rwgan kernel")
    }
}

impl<V: Values, const N: usize> Backward<V::Backend, N> for Step<V, N> {
    type State = ();

    fn backward(self, ops: Ops<(), N>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let upstream = gradients.consume::<V::Backend>(&ops.node);
        for (parent, gradient) in ops.parents.into_iter().zip((self.0)(V::from_backend(upstream))) {
            if let (Some(parent), Some(gradient)) = (parent, gradient) {
                gradients.register::<V::Backend>(parent.id, gradient.into_backend());
            }
        }
    }
}
