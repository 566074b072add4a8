//! Layers with an equalised learning rate: weights are stored at unit variance and scaled in use.

use burn::tensor::Tensor;
use rwgan_kernels::{Activation, Epilogue, Window};

use crate::layers::LEAKY;
use crate::layout::{Init, Parameter};
use crate::onnx::Symbol;
use crate::{Traced, WeightLayout};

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
        layout: &mut WeightLayout,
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

    /// The weight at unit variance, and its scale.
    pub(super) fn stored(&self, parameters: &[Tensor<1>]) -> (Tensor<D>, f32) {
        (self.weight.of(parameters), self.scale)
    }

    /// The bias and the activation.
    pub(super) fn epilogue(&self, parameters: &[Tensor<1>]) -> Epilogue<D> {
        Epilogue::new(self.bias.as_ref().map(|bias| bias.of(parameters)), self.activation)
    }

    /// What a product takes to compute the whole layer.
    fn operands(&self, parameters: &[Tensor<1>]) -> (Tensor<D>, Epilogue<D>) {
        self.epilogue(parameters).scaling(self.weight.of(parameters), self.scale)
    }

    /// Applies the [epilogue](Self::epilogue).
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
        let (weight, epilogue) = self.operands(parameters);
        x.linear_with(weight, epilogue)
    }

    pub(super) fn export<'g>(&self, parameters: &[Tensor<1>], x: &Symbol<'g, 2>) -> Symbol<'g, 2> {
        self.export_finish(parameters, x.linear(self.weight(parameters)))
    }
}

impl Equalized<4> {
    /// Convolves with the padding that keeps the size.
    pub(super) fn apply(&self, parameters: &[Tensor<1>], x: Traced<4>) -> Traced<4> {
        self.convolve(parameters, x, Window::new(1, self.weight.of(parameters).dims()[0] / 2))
    }

    pub(super) fn convolve(
        &self,
        parameters: &[Tensor<1>],
        x: Traced<4>,
        window: Window,
    ) -> Traced<4> {
        let (weight, epilogue) = self.operands(parameters);
        x.conv2d(weight, window, epilogue)
    }
}
