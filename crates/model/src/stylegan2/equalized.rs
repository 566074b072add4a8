//! Layers with an equalised learning rate: weights are stored at unit variance and scaled in use.

use burn::tensor::Tensor;
use rwgan_kernels::{Activation, Window};

use crate::layers::LEAKY;
use crate::layout::{Init, Parameter};
use crate::onnx::Symbol;
use crate::{Layout, Traced};

pub(super) const UNIT: Init = Init::Normal { mean: 0.0, deviation: 1.0 };

/// The factor that makes up for the variance that `activation` removes.
pub(super) fn gain(activation: Activation) -> f32 {
    if activation == LEAKY { std::f32::consts::SQRT_2 } else { 1.0 }
}

/// A dense weight or a convolution's, with an optional bias and an activation.
pub(super) struct Equalized<const D: usize> {
    weight: Parameter<D>,
    scale: f32,
    bias: Option<Parameter<1>>,
    activation: Activation,
}

impl<const D: usize> Equalized<D> {
    /// `bias` is the value that the bias starts at, if there is one.
    pub(super) fn new(
        layout: &mut Layout,
        name: &str,
        dims: [usize; D],
        bias: Option<f32>,
        activation: Activation,
    ) -> Self {
        let fan_in: usize = dims[..D - 1].iter().product();
        Self {
            weight: layout.parameter(format!("{name}.weight"), dims, UNIT),
            scale: gain(activation) / (fan_in as f32).sqrt(),
            bias: bias.map(|start| {
                layout.parameter(format!("{name}.bias"), [dims[D - 1]], Init::Constant(start))
            }),
            activation,
        }
    }

    pub(super) fn weight(&self, parameters: &[Tensor<1>]) -> Tensor<D> {
        self.weight.of(parameters) * self.scale
    }

    /// The bias and the activation.
    pub(super) fn finish(&self, parameters: &[Tensor<1>], x: Traced<D>) -> Traced<D> {
        match &self.bias {
            Some(bias) => x.activate(Some(bias.of(parameters)), self.activation),
            None => x,
        }
    }

    /// As [`Self::finish`].
    pub(super) fn export_finish<'g>(
        &self,
        parameters: &[Tensor<1>],
        x: Symbol<'g, D>,
    ) -> Symbol<'g, D> {
        self.bias.iter().fold(x, |x, bias| x.activate(Some(bias.of(parameters)), self.activation))
    }
}

impl Equalized<2> {
    pub(super) fn apply(&self, parameters: &[Tensor<1>], x: Traced<2>) -> Traced<2> {
        self.finish(parameters, x.linear(self.weight(parameters)))
    }

    pub(super) fn export<'g>(&self, parameters: &[Tensor<1>], x: &Symbol<'g, 2>) -> Symbol<'g, 2> {
        self.export_finish(parameters, x.linear(self.weight(parameters)))
    }
}

impl Equalized<4> {
    /// Convolves with the padding that keeps the size.
    pub(super) fn apply(&self, parameters: &[Tensor<1>], x: Traced<4>) -> Traced<4> {
        self.finish(parameters, convolve(x, self.weight(parameters)))
    }
}

pub(super) fn convolve(x: Traced<4>, weight: Tensor<4>) -> Traced<4> {
    let [kernel, ..] = weight.dims();
    x.conv2d(weight, Window::new(1, kernel / 2))
}
