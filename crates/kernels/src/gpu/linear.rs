//! Convolutions, dense layers and filters, which are all one kind of [product](Shapes::run).

use burn::tensor::Tensor;

use super::plan::{Pass, Shapes};
use crate::ops::bilinear;
use crate::{Filter, Window, constant};

const POINTWISE: Window = Window::new(1, 0);

pub fn conv2d(x: Tensor<4>, weight: Tensor<4>, window: Window) -> Tensor<4> {
    let [batch, height, width, _] = x.dims();
    let shapes = Shapes::new(batch, [height, width], weight.dims(), window);
    bilinear(
        [x, weight],
        |x, weight| shapes.run(Pass::Forward, x, weight),
        move |gradient, weight| shapes.run(Pass::Adjoint, gradient, weight),
        move |gradient, x| shapes.run(Pass::WeightGradient, x, gradient),
    )
}

pub fn conv2d_adjoint(
    y: Tensor<4>,
    weight: Tensor<4>,
    window: Window,
    size: [usize; 2],
) -> Tensor<4> {
    let shapes = Shapes::new(y.dims()[0], size, weight.dims(), window);
    bilinear(
        [y, weight],
        |y, weight| shapes.run(Pass::Adjoint, y, weight),
        move |gradient, weight| shapes.run(Pass::Forward, gradient, weight),
        move |gradient, y| shapes.run(Pass::WeightGradient, gradient, y),
    )
}

/// A dense layer is a convolution of images with one pixel.
pub fn linear(x: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    conv2d(x.unsqueeze_dims(&[1, 2]), weight.unsqueeze(), POINTWISE).flatten(1, 3)
}

pub fn linear_adjoint(y: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    conv2d_adjoint(y.unsqueeze_dims(&[1, 2]), weight.unsqueeze(), POINTWISE, [1, 1]).flatten(1, 3)
}

/// A filter is a dense layer on a view of the images that has its axis last.
pub fn resample_axes(x: Tensor<4>, filters: [&Filter; 2]) -> Tensor<4> {
    (1..).zip(filters).fold(x, |x, (axis, filter)| {
        let [outputs, inputs] = filter.dims();
        let weight = constant(filter.matrix(), [1, 1, outputs, inputs], &x.device());
        conv2d(x.swap_dims(axis, 3), weight.swap_dims(2, 3), POINTWISE).swap_dims(axis, 3)
    })
}
