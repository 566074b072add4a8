//! Dense layers.

use burn::tensor::Tensor;

use super::bilinear;
use crate::bridge::is_tuned;
use crate::cpu::Array;
use crate::cpu::matmul::{product, product_left_transposed, product_right_transposed};
use crate::{Product, plain};

/// `x * weight`, for `x` of `[batch, inputs]` and `weight` of `[inputs, outputs]`.
pub fn linear(x: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return crate::gpu::linear(x, weight);
    }
    if !is_tuned(&x) {
        return plain::linear(x, weight);
    }
    dense([x, weight], [product, product_right_transposed, |dy, x| product_left_transposed(x, dy)])
}

/// `y * weightᵀ`, which carries a gradient back through [`linear`].
pub fn linear_adjoint(y: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&y) {
        return crate::gpu::linear_adjoint(y, weight);
    }
    if !is_tuned(&y) {
        return plain::linear_adjoint(y, weight);
    }
    dense([y, weight], [product_right_transposed, product, product_left_transposed])
}

/// `xᵀ x`, the product of each column with each.
pub fn gram(x: Tensor<2>) -> Tensor<2> {
    if !is_tuned(&x) {
        return linear(x.clone().transpose(), x);
    }
    let work = x.shape().num_elements() * x.dims()[1];
    let passes: [fn(&Array, &Array) -> Array; 3] =
        [product_left_transposed, |dy, x| product_right_transposed(x, dy), |dy, x| product(x, dy)];
    let [forward, of_left, of_right] = passes.map(|pass| Product::Dense.counted(work, pass));
    bilinear([x.clone(), x], forward, of_left, of_right)
}

fn dense([rows, weight]: [Tensor<2>; 2], passes: [fn(&Array, &Array) -> Array; 3]) -> Tensor<2> {
    let work = rows.dims()[0] * weight.shape().num_elements();
    let [forward, of_rows, of_weight] = passes.map(|pass| Product::Dense.counted(work, pass));
    bilinear([rows, weight], forward, of_rows, of_weight)
}
