//! Convolution and its two gradients.

mod direct;
mod frozen;
mod region;
mod thin;
mod winograd;

pub(crate) use frozen::FrozenWeight;
use region::Axis;
use winograd::Winograd;

use super::Array;
use crate::Window;

/// The sizes of one convolution.
#[derive(Clone, Copy)]
pub(crate) struct Geometry {
    batch: usize,
    axes: [Axis; 2],
    inputs: usize,
    outputs: usize,
    /// Whether transforming the weight costs little for each image, even if that is a single tile.
    has_cheap_weight: bool,
}

/// A batch of so many single tiles pays for transforming a weight.
const MANY_IMAGES: usize = 32;

/// Calls a method on the fastest algorithm for a geometry.
macro_rules! fastest {
    ($geometry:expr, $method:ident($($argument:expr),*)) => {
        if let Some(winograd) = Winograd::<3, 6>::new($geometry) {
            winograd.$method($($argument),*)
        } else if let Some(winograd) = Winograd::<2, 5>::new($geometry) {
            winograd.$method($($argument),*)
        } else {
            direct::$method($geometry, $($argument),*)
        }
    };
}

impl Geometry {
    /// For `batch` input images of `size`, and a weight of the given dimensions.
    pub(crate) fn new(batch: usize, size: [usize; 2], weight: [usize; 4], window: Window) -> Self {
        let output = window.output_size(size, [weight[0], weight[1]]);
        let axes = [0, 1].map(|axis| Axis {
            input: size[axis],
            output: output[axis],
            kernel: weight[axis],
            stride: window.stride,
            padding: window.padding[axis],
        });
        Self { batch, axes, inputs: weight[2], outputs: weight[3], has_cheap_weight: false }
    }

    /// In training, the algorithm may depend on the size of the batch. A sample's bytes must not.
    pub(crate) fn in_training(self, is_training: bool) -> Self {
        Self { has_cheap_weight: is_training && self.batch >= MANY_IMAGES, ..self }
    }

    /// The convolution of `x`.
    pub(crate) fn forward(&self, x: &Array, weight: &Array) -> Array {
        assert_eq!(x.dims(), self.input_dims(), "the images do not fit the weight");
        fastest!(self, forward(x, weight))
    }

    /// The gradient of the input, given that of the output.
    pub(crate) fn adjoint(&self, y: &Array, weight: &Array) -> Array {
        assert_eq!(y.dims(), self.output_dims(), "the images do not fit the weight");
        if thin::suits(self) {
            return thin::adjoint(self, y, weight);
        }
        fastest!(self, adjoint(y, weight))
    }

    /// The gradient of the weight, given the input and the gradient of the output.
    pub(crate) fn weight_gradient(&self, x: &Array, y: &Array) -> Array {
        fastest!(self, weight_gradient(x, y))
    }

    fn input_dims(&self) -> [usize; 4] {
        [self.batch, self.axes[0].input, self.axes[1].input, self.inputs]
    }

    fn output_dims(&self) -> [usize; 4] {
        [self.batch, self.axes[0].output, self.axes[1].output, self.outputs]
    }

    fn weight_dims(&self) -> [usize; 4] {
        [self.axes[0].kernel, self.axes[1].kernel, self.inputs, self.outputs]
    }
}
