//! What follows a product or a normalisation, and shares its kernel on a GPU.

use burn::tensor::Tensor;

#[cfg(feature = "gpu")]
use crate::gpu::Formula;
use crate::{Activation, Term, activate, formula, is_cpu};

/// Turns a result `y` into `activation(gain * y + residual + bias)`. The default changes nothing.
#[derive(Clone, Debug)]
pub struct Epilogue<const D: usize> {
    /// A constant factor.
    pub gain: f32,
    /// It has the shape of the result.
    pub residual: Option<Tensor<D>>,
    /// A value for each channel.
    pub bias: Option<Tensor<1>>,
    /// What comes last.
    pub activation: Activation,
}

impl<const D: usize> Default for Epilogue<D> {
    fn default() -> Self {
        Self::new(None, Activation::Identity)
    }
}

impl<const D: usize> Epilogue<D> {
    /// One without a gain or a residual.
    pub fn new(bias: impl Into<Option<Tensor<1>>>, activation: Activation) -> Self {
        Self { gain: 1.0, residual: None, bias: bias.into(), activation }
    }

    /// The same with a `residual`.
    #[must_use]
    pub fn adding(self, residual: Tensor<D>) -> Self {
        Self { residual: Some(residual), ..self }
    }

    /// What a product needs to multiply by `gain * weight`. The CPU scales the weight, which is
    /// usually the smaller, and a GPU scales the result for nothing.
    pub fn scaling(self, weight: Tensor<D>, gain: f32) -> (Tensor<D>, Self) {
        if is_cpu(&weight.device()) {
            (weight * gain, self)
        } else {
            (weight, Self { gain, ..self })
        }
    }

    /// Applies it to the result of a [`formula`], in the same kernel.
    pub fn after<const N: usize>(
        self,
        inputs: [Tensor<D>; N],
        write: impl for<'g> FnOnce([Term<'g>; N]) -> Term<'g>,
    ) -> Tensor<D> {
        #[cfg(feature = "gpu")]
        if crate::gpu::holds(&inputs[0]) {
            let formula = Formula::new();
            return formula.result(self.term(&formula, write(inputs.map(|it| formula.input(it)))));
        }
        self.apply(formula(inputs, write))
    }

    /// Runs it by itself.
    pub fn apply(self, y: Tensor<D>) -> Tensor<D> {
        #[cfg(feature = "gpu")]
        if crate::gpu::holds(&y) {
            return self.after([y], |[y]| y);
        }
        let y = if self.gain == 1.0 { y } else { y * self.gain };
        let y = self.residual.into_iter().fold(y, Tensor::add);
        match (self.bias, self.activation) {
            (None, Activation::Identity) => y,
            (bias, activation) => activate(y, bias, activation),
        }
    }

    /// The same within a `formula`.
    #[cfg(feature = "gpu")]
    pub(crate) fn term<'g>(self, formula: &'g Formula<D>, y: Term<'g>) -> Term<'g> {
        let y = if self.gain == 1.0 { y } else { y * f64::from(self.gain) };
        let y = self.residual.into_iter().fold(y, |y, residual| y + formula.input(residual));
        let y = self.bias.into_iter().fold(y, |y, bias| y + formula.input(bias));
        match self.activation {
            Activation::Identity => y,
            Activation::LeakyRelu(slope) => y.leaky_relu(slope.into()),
            Activation::Tanh => y.tanh(),
        }
    }
}
