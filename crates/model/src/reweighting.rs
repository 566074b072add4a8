//! The weight network of the chi-squared objective (Balaji et al. 2020).

use burn::tensor::Tensor;
use rwgan_kernels::{Activation, Epilogue, Pooling, Window, conv2d_with, formula, pool2d};

use crate::WeightLayout;
use crate::layout::{Init, Parameter};

/// Gives each image of a batch a weight. The weights are positive and their mean is 1.
pub struct Reweighter {
    layout: WeightLayout,
    hidden: [Conv; 3],
    output: Conv,
}

struct Conv {
    weight: Parameter<4>,
    bias: Parameter<1>,
}

impl Reweighter {
    /// The smallest side that survives its three poolings.
    pub const MIN_SIZE: usize = 8;

    /// Three of 3×3 convolution, ReLU and 2×2 max pool, then one convolution over all that is left.
    pub fn new(width: usize, size: usize, channels: usize) -> Self {
        let mut layout = WeightLayout::default();
        let hidden = [(0, channels), (1, width), (2, 2 * width)].map(|(index, inputs)| {
            layout.activations += (size >> index).pow(2) * (width << index);
            Conv::new(&mut layout, &format!("hidden.{index}"), [3, 3, inputs, width << index], None)
        });
        // If the last ReLU started below zero, no gradient would ever reach the network.
        let dims = [size / Self::MIN_SIZE, size / Self::MIN_SIZE, 4 * width, 1];
        let output = Conv::new(&mut layout, "output", dims, Some(1.0));
        Self { layout, hidden, output }
    }

    /// The names, shapes and initial values of its weights.
    pub fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    /// A positive number for each image, which does not depend on the others.
    pub fn raw(&self, parameters: &[Tensor<1>], images: Tensor<4>) -> Tensor<1> {
        let halve = |x| pool2d(x, Pooling::Max, 2, Window::new(2, 0));
        let x = self.hidden.iter().fold(images, |x, conv| halve(conv.apply(parameters, x, 1)));
        self.output.apply(parameters, x, 0).reshape([-1]) + 1e-4
    }

    /// The weights of a whole batch, from its [`Self::raw`] numbers.
    pub fn normalize(raw: Tensor<1>) -> Tensor<1> {
        formula([raw], |[raw]| raw / raw.mean())
    }
}

impl Conv {
    fn new(layout: &mut WeightLayout, name: &str, dims: [usize; 4], bias: Option<f32>) -> Self {
        let init = Init::like_pytorch(dims[..3].iter().product());
        Self {
            weight: layout.parameter(format!("{name}.weight"), dims, init),
            bias: layout.parameter(
                format!("{name}.bias"),
                [dims[3]],
                bias.map_or(init, Init::Constant),
            ),
        }
    }

    fn apply(&self, parameters: &[Tensor<1>], x: Tensor<4>, padding: usize) -> Tensor<4> {
        let epilogue = Epilogue::new(self.bias.of(parameters), Activation::RELU);
        conv2d_with(x, self.weight.of(parameters), Window::new(1, padding), epilogue)
    }
}
