//! Convolutions.

use burn::tensor::Tensor;

use super::bilinear;
use crate::bridge::is_tuned;
use crate::cpu::conv::Geometry;
#[cfg(feature = "gpu")]
use crate::gpu;
use crate::{Epilogue, Product, plain};

/// How a kernel moves over an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// Pixels between one position and the next, along both axes.
    pub stride: usize,
    /// Rows of zeros above and below the image, and columns of zeros to either side.
    pub padding: [usize; 2],
}

impl Window {
    /// A window with the same padding on all sides.
    pub const fn new(stride: usize, padding: usize) -> Self {
        Self { stride, padding: [padding; 2] }
    }

    /// The height and width of the output, given those of the input and the kernel.
    pub fn output_size(self, input: [usize; 2], kernel: [usize; 2]) -> [usize; 2] {
        [0, 1].map(|axis| {
            let room = (input[axis] + 2 * self.padding[axis]).checked_sub(kernel[axis]);
            room.expect("the kernel fits in the padded image") / self.stride + 1
        })
    }

    /// Those of a convolution of images of `size`, and of either gradient.
    pub(crate) fn multiplications(
        self,
        batch: usize,
        size: [usize; 2],
        weight: [usize; 4],
    ) -> usize {
        let [height, width] = self.output_size(size, [weight[0], weight[1]]);
        batch * height * width * weight.iter().product::<usize>()
    }
}

/// Cross-correlates `x`, `[batch, height, width, inputs]`, with `weight`,
/// `[height, width, inputs, outputs]`.
pub fn conv2d(x: Tensor<4>, weight: Tensor<4>, window: Window) -> Tensor<4> {
    conv2d_with(x, weight, window, Epilogue::default())
}

/// [`conv2d`], and then an `epilogue`.
pub fn conv2d_with(
    x: Tensor<4>,
    weight: Tensor<4>,
    window: Window,
    epilogue: Epilogue<4>,
) -> Tensor<4> {
    let [batch, height, width, _] = x.dims();
    #[cfg(feature = "gpu")]
    if gpu::holds(&x) {
        let shapes = gpu::Shapes::new(batch, [height, width], weight.dims(), window);
        return shapes
            .layer(gpu::Pass::Forward, [x, weight], |formula, y| epilogue.term(formula, y));
    }
    if !is_tuned(&x) {
        return epilogue.apply(plain::conv2d(x, weight, window));
    }
    let geometry = Geometry::new(batch, [height, width], weight.dims(), window)
        .in_training(x.is_tracked() || weight.is_tracked());
    let work = window.multiplications(batch, [height, width], weight.dims());
    epilogue.apply(bilinear(
        [x, weight],
        Product::Convolution.counted(work, |x, weight| geometry.forward(x, weight)),
        Product::Transposed.counted(work, move |dy, weight| geometry.adjoint(dy, weight)),
        Product::ConvolutionWeight.counted(work, move |dy, x| geometry.weight_gradient(x, dy)),
    ))
}

/// The transposed convolution: carries `y` back through a [`conv2d`] whose input had `size`.
pub fn conv2d_adjoint(
    y: Tensor<4>,
    weight: Tensor<4>,
    window: Window,
    size: [usize; 2],
) -> Tensor<4> {
    conv2d_adjoint_with(y, weight, window, size, Epilogue::default())
}

/// [`conv2d_adjoint`], and then an `epilogue`.
pub fn conv2d_adjoint_with(
    y: Tensor<4>,
    weight: Tensor<4>,
    window: Window,
    size: [usize; 2],
    epilogue: Epilogue<4>,
) -> Tensor<4> {
    #[cfg(feature = "gpu")]
    if gpu::holds(&y) {
        let shapes = gpu::Shapes::new(y.dims()[0], size, weight.dims(), window);
        return shapes
            .layer(gpu::Pass::Adjoint, [y, weight], |formula, x| epilogue.term(formula, x));
    }
    if !is_tuned(&y) {
        return epilogue.apply(plain::conv2d_adjoint(y, weight, window, size));
    }
    let geometry = Geometry::new(y.dims()[0], size, weight.dims(), window)
        .in_training(y.is_tracked() || weight.is_tracked());
    let work = window.multiplications(y.dims()[0], size, weight.dims());
    epilogue.apply(bilinear(
        [y, weight],
        Product::Transposed.counted(work, |y, weight| geometry.adjoint(y, weight)),
        Product::Convolution.counted(work, move |dx, weight| geometry.forward(dx, weight)),
        Product::TransposedWeight.counted(work, move |dx, y| geometry.weight_gradient(dx, y)),
    ))
}
