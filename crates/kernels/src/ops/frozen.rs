//! The layers of a pretrained network.

use std::sync::{Arc, OnceLock};

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned, to_array};
use crate::cpu::conv::{FrozenWeight, Geometry};
use crate::cpu::int16::Columns;
use crate::cpu::once;
use crate::{Activation, Epilogue, Gelu, Precision, Product, Window, conv2d_with, linear_with};

/// A [`conv2d`](crate::conv2d) whose weight is constant. Gradients pass through it to the images.
///
/// On the CPU it keeps the weight in the form that the kernel multiplies by, which is up to four
/// times as large for each direction.
pub struct FrozenConv {
    weight: Tensor<4>,
    window: Window,
    tuned: Option<Arc<FrozenWeight>>,
}

impl FrozenConv {
    /// For a `weight` of `[height, width, inputs, outputs]`.
    pub fn new(weight: Tensor<4>, window: Window) -> Self {
        let weight = weight.without_autodiff();
        let tuned = is_tuned(&weight).then(|| FrozenWeight::new(to_array(weight.clone())).into());
        Self { weight, window, tuned }
    }

    /// Cross-correlates `x`, `[batch, height, width, inputs]`, with the weight, and applies an
    /// `epilogue`.
    pub fn apply(&self, x: Tensor<4>, epilogue: Epilogue<4>) -> Tensor<4> {
        let Some(weight) = self.tuned.clone().filter(|_| is_tuned(&x)) else {
            return conv2d_with(x, self.weight.clone(), self.window, epilogue);
        };
        let [batch, height, width, _] = x.dims();
        let geometry = Geometry::new(batch, [height, width], self.weight.dims(), self.window);
        let work = self.window.multiplications(batch, [height, width], self.weight.dims());
        epilogue.apply(differentiable([x.into()], |[x], _| {
            Product::Convolution.count(work);
            (weight.forward(&geometry, &x), move |gradient| {
                Product::Transposed.count(work);
                [Some(weight.adjoint(&geometry, &gradient))]
            })
        }))
    }
}

/// A [`linear`](crate::linear) and its bias, both constant. Gradients pass through it to the rows.
pub struct FrozenLinear(Form);

#[expect(clippy::large_enum_variant, reason = "a network has only a few dozen")]
enum Form {
    Floats { weight: Tensor<2>, bias: Tensor<1> },
    Integers(Arc<Rounded>),
}

struct Rounded {
    forward: Columns,
    /// Only a critic needs it.
    backward: OnceLock<Columns>,
    bias: Vec<f32>,
}

impl FrozenLinear {
    /// For a `weight` of `[inputs, outputs]`, which may be a view. It multiplies in what its device
    /// [makes of](Precision::on) `precision`.
    pub fn new(weight: Tensor<2>, bias: Tensor<1>, precision: Precision) -> Self {
        let (weight, bias) = (weight.without_autodiff(), bias.without_autodiff());
        let ([inputs, _], device) = (weight.dims(), weight.device());
        Self(match precision.on(&device) {
            // A view would otherwise be copied into order on every use.
            Precision::F32 => {
                Form::Floats { weight: Tensor::from_data(weight.into_data(), &device), bias }
            }
            Precision::Int16 => Form::Integers(Arc::new(Rounded {
                forward: Columns::round(&to_array(weight.transpose()), inputs),
                backward: OnceLock::new(),
                bias: to_array(bias).to_vec(),
            })),
        })
    }

    /// `x * weight + bias`, for `x` of `[batch, inputs]`.
    pub fn apply(&self, x: Tensor<2>) -> Tensor<2> {
        match &self.0 {
            Form::Floats { weight, bias } => {
                linear_with(x, weight.clone(), Epilogue::new(bias.clone(), Activation::Identity))
            }
            Form::Integers(layer) => Arc::clone(layer).apply(x),
        }
    }

    /// `residual` plus what it makes of `x`.
    pub fn add_to(&self, residual: Tensor<2>, x: Tensor<2>) -> Tensor<2> {
        match &self.0 {
            #[cfg(feature = "gpu")]
            Form::Floats { weight, bias } if crate::gpu::holds(&x) => {
                let epilogue = Epilogue::new(bias.clone(), Activation::Identity);
                linear_with(x, weight.clone(), epilogue.adding(residual))
            }
            _ => residual + self.apply(x),
        }
    }

    /// `gelu` of what it makes of `x`.
    pub fn activated(&self, x: Tensor<2>, gelu: Gelu) -> Tensor<2> {
        match &self.0 {
            #[cfg(feature = "gpu")]
            Form::Floats { weight, bias } if crate::gpu::holds(&x) => {
                let shapes = crate::gpu::Shapes::dense(x.dims()[0], weight.dims());
                shapes.layer(crate::gpu::Pass::Forward, [x, weight.clone()], |formula, y| {
                    gelu.term(y + formula.input(bias.clone()))
                })
            }
            _ => gelu.apply(self.apply(x)),
        }
    }
}

impl Rounded {
    fn apply(self: Arc<Self>, x: Tensor<2>) -> Tensor<2> {
        let [inputs, outputs] = self.forward.dims();
        let work = x.dims()[0] * inputs * outputs;
        differentiable([x.into()], |[x], _| {
            Product::Dense.count(work);
            (self.forward.product(&x, &self.bias), move |gradient| {
                Product::Dense.count(work);
                let transposed = once(&self.backward, || self.forward.transposed());
                [Some(transposed.product(&gradient, &vec![0.0; inputs]))]
            })
        })
    }
}
