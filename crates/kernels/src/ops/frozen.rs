//! Convolutions of a pretrained network.

use std::sync::Arc;

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned, to_array};
use crate::cpu::conv::{FrozenWeight, Geometry};
use crate::{Product, Window, conv2d};

/// A [`conv2d`] whose weight is constant. Gradients pass through it to the images.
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

    /// Cross-correlates `x`, `[batch, height, width, inputs]`, with the weight.
    pub fn apply(&self, x: Tensor<4>) -> Tensor<4> {
        let Some(weight) = self.tuned.clone().filter(|_| is_tuned(&x)) else {
            return conv2d(x, self.weight.clone(), self.window);
        };
        let [batch, height, width, _] = x.dims();
        let geometry = Geometry::new(batch, [height, width], self.weight.dims(), self.window);
        let work = self.window.multiplications(batch, [height, width], self.weight.dims());
        differentiable([x.into()], |[x], _| {
            Product::Convolution.count(work);
            (weight.forward(&geometry, &x), move |gradient| {
                Product::Transposed.count(work);
                [Some(weight.adjoint(&geometry, &gradient))]
            })
        })
    }
}
