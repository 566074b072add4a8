//! Joins the tiled product to Burn's tensors, fusion and autodiff.

use burn::backend::tensor::FloatTensor;
use burn::backend::{Backend, Dispatch, backend_extension};
use burn::tensor::{Shape, Tensor};
use burn_cubecl::CubeBackend;
use burn_cubecl::kernel::untile;
use burn_cubecl::ops::numeric::empty_device_dtype;

use super::plan::{Pass, Shapes};
use crate::Window;
use crate::ops::bilinear;

#[backend_extension(Cube, Fusion)]
trait TiledConvolution: Backend {
    #[fusion(dtype = left, shape = Shape::new(shapes.of_result(*pass)))]
    fn convolve(
        left: FloatTensor<Self>,
        right: FloatTensor<Self>,
        shapes: Shapes,
        pass: Pass,
    ) -> FloatTensor<Self>;
}

impl TiledConvolution for CubeBackend {
    fn convolve(
        left: FloatTensor<Self>,
        right: FloatTensor<Self>,
        shapes: Shapes,
        pass: Pass,
    ) -> FloatTensor<Self> {
        let shape = Shape::new(shapes.of_result(pass));
        let out = empty_device_dtype(left.client.clone(), left.device.clone(), shape, left.dtype);
        shapes.launch(pass, &[untile(left), untile(right), out.clone()]);
        out
    }
}

impl Shapes {
    fn run(self, pass: Pass, left: &Tensor<4>, right: &Tensor<4>) -> Tensor<4> {
        let expected = match pass {
            Pass::Forward => [self.x, self.weight],
            Pass::Adjoint => [self.y, self.weight],
            Pass::WeightGradient => [self.x, self.y],
        };
        assert_eq!([left.dims(), right.dims()], expected, "the shapes of a convolution");
        let [left, right] = [left, right].map(|tensor| tensor.clone().into_dispatch());
        let result = Tensor::from_dispatch(Dispatch::convolve(left, right, self, pass));
        match (pass, self.layers()) {
            (Pass::WeightGradient, layers @ 2..) => {
                result.reshape([layers as isize, -1]).sum_dim(0).reshape(self.weight)
            }
            _ => result,
        }
    }
}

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
    conv2d(x.unsqueeze_dims(&[1, 2]), weight.unsqueeze(), Window::new(1, 0)).flatten(1, 3)
}

pub fn linear_adjoint(y: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    let (y, window) = (y.unsqueeze_dims(&[1, 2]), Window::new(1, 0));
    conv2d_adjoint(y, weight.unsqueeze(), window, [1, 1]).flatten(1, 3)
}
