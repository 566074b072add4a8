//! Layers with PyTorch's weights, rearranged once for channels-last tensors.

use burn::tensor::Tensor;
use rwgan_kernels::{
    Activation, Epilogue, FrozenConv, FrozenLinear, Precision, Window, activate, conv2d,
    conv2d_with,
};

use crate::Result;
use crate::weights::Weights;

/// A convolution and its bias.
pub(super) struct Conv {
    weight: Tensor<4>,
    bias: Tensor<1>,
    window: Window,
}

impl Conv {
    /// From a weight of `[outputs, inputs, height, width]`.
    fn new(weight: Tensor<4>, bias: Tensor<1>, window: Window) -> Self {
        Self { weight: rearranged(weight.permute([2, 3, 1, 0])), bias, window }
    }

    pub(super) fn load(
        weights: &mut Weights,
        name: &str,
        shape: [usize; 4],
        window: Window,
    ) -> Result<Self> {
        let (weight, bias) = weight_and_bias(weights, name, shape)?;
        Ok(Self::new(weight, bias, window))
    }

    /// A convolution without bias and the batch normalisation after it, folded into one.
    pub(super) fn normalised(
        weights: &mut Weights,
        [conv, norm]: [&str; 2],
        shape: [usize; 4],
        window: Window,
        epsilon: f32,
    ) -> Result<Self> {
        let outputs = shape[0];
        let weight = weights.take(&format!("{conv}.weight"), shape)?;
        let (gain, shift) = weight_and_bias(weights, norm, [outputs])?;
        let mean = weights.take(&format!("{norm}.running_mean"), [outputs])?;
        let variance = weights.take(&format!("{norm}.running_var"), [outputs])?;
        let scale = gain / (variance + epsilon).sqrt();
        let weight = weight * scale.clone().reshape([outputs, 1, 1, 1]);
        Ok(Self::new(weight, shift - mean * scale, window))
    }

    /// The convolution in a form that is faster to repeat and takes more memory, and the bias.
    pub(super) fn freeze(self) -> (FrozenConv, Tensor<1>) {
        (FrozenConv::new(self.weight, self.window), self.bias)
    }

    pub(super) fn forward(&self, x: Tensor<4>, activation: Activation) -> Tensor<4> {
        conv2d_with(
            x,
            self.weight.clone(),
            self.window,
            Epilogue::new(self.bias.clone(), activation),
        )
    }

    /// Applies `between` after the convolution and before the bias.
    pub(super) fn forward_through(
        &self,
        x: Tensor<4>,
        between: impl FnOnce(Tensor<4>) -> Tensor<4>,
        activation: Activation,
    ) -> Tensor<4> {
        let y = between(conv2d(x, self.weight.clone(), self.window));
        activate(y, Some(self.bias.clone()), activation)
    }
}

/// A dense layer as PyTorch stores it, until it is [frozen](Self::freeze).
pub(super) struct Dense {
    /// `[outputs, inputs]`.
    weight: Tensor<2>,
    bias: Tensor<1>,
}

impl Dense {
    pub(super) fn new(weight: Tensor<2>, bias: Tensor<1>) -> Self {
        Self { weight, bias }
    }

    pub(super) fn load(weights: &mut Weights, name: &str, shape: [usize; 2]) -> Result<Self> {
        let (weight, bias) = weight_and_bias(weights, name, shape)?;
        Ok(Self::new(weight, bias))
    }

    /// The square layers `names`, as one with their outputs side by side.
    pub(super) fn load_joined(
        weights: &mut Weights,
        names: &[String],
        width: usize,
    ) -> Result<Self> {
        let layers = names.iter().map(|name| weight_and_bias(weights, name, [width, width]));
        let (matrices, biases) = layers.collect::<Result<(Vec<_>, Vec<_>)>>()?;
        Ok(Self::new(Tensor::cat(matrices, 0), Tensor::cat(biases, 0)))
    }

    /// The layer whose outputs are this one's times `scale`.
    pub(super) fn scaled(self, scale: Tensor<1>) -> Self {
        Self { weight: self.weight * scale.clone().unsqueeze_dim(1), bias: self.bias * scale }
    }

    pub(super) fn freeze(self, precision: Precision) -> FrozenLinear {
        FrozenLinear::new(self.weight.transpose(), self.bias, precision)
    }
}

/// The two tensors of the PyTorch module `name`.
pub(super) fn weight_and_bias<const D: usize>(
    weights: &mut Weights,
    name: &str,
    shape: [usize; D],
) -> Result<(Tensor<D>, Tensor<1>)> {
    let weight = weights.take(&format!("{name}.weight"), shape)?;
    Ok((weight, weights.take(&format!("{name}.bias"), [shape[0]])?))
}

/// A view copied into the order of its axes, which would otherwise happen on every use.
fn rearranged<const D: usize>(view: Tensor<D>) -> Tensor<D> {
    let device = view.device();
    Tensor::from_data(view.into_data(), &device)
}
