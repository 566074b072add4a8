//! Dense layers.

use burn::tensor::Tensor;

use super::bilinear;
use crate::bridge::is_tuned;
use crate::cpu::Array;
use crate::cpu::matmul::{product, product_left_transposed, product_right_transposed};
#[cfg(feature = "gpu")]
use crate::gpu;
use crate::{Epilogue, Product, plain};

/// `x * weight`, for `x` of `[batch, inputs]` and `weight` of `[inputs, outputs]`.
pub fn linear(x: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    linear_with(x, weight, Epilogue::default())
}

/// [`linear`], and then an `epilogue`.
pub fn linear_with(x: Tensor<2>, weight: Tensor<2>, epilogue: Epilogue<2>) -> Tensor<2> {
    #[cfg(feature = "gpu")]
    if gpu::holds(&x) {
        let shapes = gpu::Shapes::dense(x.dims()[0], weight.dims());
        return shapes
            .layer(gpu::Pass::Forward, [x, weight], |formula, y| epilogue.term(formula, y));
    }
    epilogue.apply(match is_tuned(&x) {
        true => dense(
            [x, weight],
            [product, product_right_transposed, |dy, x| product_left_transposed(x, dy)],
        ),
        false => plain::linear(x, weight),
    })
}

/// `y * weightᵀ`, which carries a gradient back through [`linear`].
pub fn linear_adjoint(y: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    linear_adjoint_with(y, weight, Epilogue::default())
}

/// [`linear_adjoint`], and then an `epilogue`.
pub fn linear_adjoint_with(y: Tensor<2>, weight: Tensor<2>, epilogue: Epilogue<2>) -> Tensor<2> {
    #[cfg(feature = "gpu")]
    if gpu::holds(&y) {
        let shapes = gpu::Shapes::dense(y.dims()[0], weight.dims());
        return shapes
            .layer(gpu::Pass::Adjoint, [y, weight], |formula, x| epilogue.term(formula, x));
    }
    epilogue.apply(match is_tuned(&y) {
        true => dense([y, weight], [product_right_transposed, product, product_left_transposed]),
        false => plain::linear_adjoint(y, weight),
    })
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
