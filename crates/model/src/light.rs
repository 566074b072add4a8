//! A light generator: upsampling and 3×3 convolutions as in FastGAN (Liu et al. 2021), with every
//! block modulated by the latent (Chen et al. 2019).
//!
//! It normalises pixels where FastGAN normalises batches. So it has no running statistics, and an
//! image never depends on its batch, in training or under averaged weights.

use burn::tensor::Tensor;
use rwgan_kernels::{
    Activation, Window, activate, constant, conv2d_adjoint, linear, modulate, pixel_norm,
};

use crate::layers::LEAKY;
use crate::layout::{Init, Parameter};
use crate::{Architecture, Generator, Layout, Mode, Random};

const WEIGHTS: Init = Init::Normal { mean: 0.0, deviation: 0.02 };
/// The deviation of a block's gains about 1, at the start.
const GAIN_SPREAD: f32 = 0.4;
const NORM_EPSILON: f32 = 1e-5;
/// The side of the first feature map.
const FIRST_SIDE: usize = 4;

pub(crate) struct LightGenerator {
    layout: Layout,
    latent: usize,
    input: (Parameter<2>, Norm),
    blocks: Vec<Block>,
    output: (Parameter<4>, Parameter<1>),
}

/// Doubles the side.
struct Block {
    weight: Parameter<4>,
    norm: Norm,
    /// From the latent to a gain for each channel. Without this short way to the image, the
    /// generator settles on a few images.
    modulation: Parameter<2>,
}

/// Pixel normalisation, then a bias and the activation.
struct Norm {
    scale: Parameter<1>,
    shift: Parameter<1>,
}

impl LightGenerator {
    pub(crate) fn new(architecture: &Architecture, size: usize, channels: usize) -> Self {
        let &Architecture { latent, width, .. } = architecture;
        // Channels halve as the side doubles: `width` of them at 32 pixels, and half that beyond.
        let widths = |level: usize| ((8 * width) >> level.min(4)).max(1);
        let last = (size / FIRST_SIDE).ilog2() as usize;
        let gains = Init::Normal { mean: 0.0, deviation: GAIN_SPREAD / (latent as f32).sqrt() };
        let mut layout = Layout::default();

        let dims = [latent, FIRST_SIDE * FIRST_SIDE * widths(0)];
        let weight = layout.parameter("input.weight".into(), dims, WEIGHTS);
        let input = (weight, Norm::new(&mut layout, "input", FIRST_SIDE, widths(0)));
        let blocks = (1..=last).map(|level| {
            let (name, inputs, outputs) =
                (format!("blocks.{}", level - 1), widths(level - 1), widths(level));
            Block {
                weight: layout.parameter(
                    format!("{name}.weight"),
                    [3, 3, outputs, inputs],
                    WEIGHTS,
                ),
                norm: Norm::new(&mut layout, &name, FIRST_SIDE << level, outputs),
                modulation: layout.parameter(
                    format!("{name}.modulation.weight"),
                    [latent, outputs],
                    gains,
                ),
            }
        });
        let blocks = blocks.collect();
        layout.activations += size * size * channels;
        let output = (
            layout.parameter("output.weight".into(), [3, 3, channels, widths(last)], WEIGHTS),
            layout.parameter("output.bias".into(), [channels], Init::Constant(0.0)),
        );
        Self { layout, latent, input, blocks, output }
    }
}

impl Generator for LightGenerator {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn draw(&self, random: &mut Random) -> Vec<f32> {
        random.normals(self.latent)
    }

    fn couples_batch(&self) -> bool {
        false
    }

    fn generate(&self, theta: &[Tensor<1>], mode: Mode<'_>, latents: Tensor<2>) -> Tensor<4> {
        let (z, (weight, norm)) = (mode.truncate(latents), &self.input);
        let shape = [z.dims()[0] as isize, FIRST_SIDE as isize, FIRST_SIDE as isize, -1];
        let mut x = norm.apply(theta, linear(z.clone(), weight.of(theta)).reshape(shape));
        for Block { weight, norm, modulation } in &self.blocks {
            x = norm.apply(theta, upsample_and_convolve(x, weight.of(theta)));
            x = modulate(x, linear(z.clone(), modulation.of(theta)) + 1.0, None);
        }
        let ((weight, bias), side) = (&self.output, x.dims()[1]);
        let pixels = conv2d_adjoint(x, weight.of(theta), Window::new(1, 1), [side; 2]);
        activate(pixels, Some(bias.of(theta)), Activation::Tanh)
    }
}

/// Repeats each pixel four times, then applies the transposed 3×3 convolution of `weight`.
///
/// That equals a transposed 4×4 convolution of stride 2 whose taps are sums of the 3×3 ones, which
/// takes 4 multiplications an output instead of 9. Tied like this, its taps draw no grid.
fn upsample_and_convolve(x: Tensor<4>, weight: Tensor<4>) -> Tensor<4> {
    let ([.., outputs, inputs], side) = (weight.dims(), x.dims()[1]);
    let covers = |wide: usize, narrow: usize| wide == narrow || wide == narrow + 1;
    let sums = (0..16).flat_map(|wide| {
        (0..9).map(move |narrow| {
            f32::from(covers(wide / 4, narrow / 3) && covers(wide % 4, narrow % 3))
        })
    });
    let wide = linear(constant(sums.collect(), [16, 9], &x.device()), weight.reshape([9, -1]));
    conv2d_adjoint(x, wide.reshape([4, 4, outputs, inputs]), Window::new(2, 1), [2 * side; 2])
}

impl Norm {
    fn new(layout: &mut Layout, name: &str, side: usize, channels: usize) -> Self {
        layout.activations += side * side * channels;
        let mut vector = |part, value| {
            layout.parameter(format!("{name}.norm.{part}"), [channels], Init::Constant(value))
        };
        Self { scale: vector("weight", 1.0), shift: vector("bias", 0.0) }
    }

    fn apply(&self, theta: &[Tensor<1>], x: Tensor<4>) -> Tensor<4> {
        let x = pixel_norm(x, self.scale.of(theta), NORM_EPSILON);
        activate(x, Some(self.shift.of(theta)), LEAKY)
    }
}
