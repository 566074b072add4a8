//! A light generator: upsampling and 3×3 convolutions as in FastGAN (Liu et al. 2021), with every
//! block modulated by the latent (Chen et al. 2019).
//!
//! It normalises pixels where FastGAN normalises batches. So it has no running statistics, and an
//! image never depends on its batch, in training or under averaged weights.
//!
//! Beyond its base size, each block adds detail to the enlarged image, and starts by adding none. So
//! a trained generator can be given more blocks, and goes on from what it drew.

use burn::tensor::Tensor;
use rwgan_kernels::{
    Activation, Epilogue, Filter, Window, activate, constant, conv2d_adjoint, conv2d_adjoint_with,
    linear, linear_with, modulate, narrow, pixel_norm, resample_axes,
};

use crate::layers::LEAKY;
use crate::layout::{Init, Parameter};
use crate::onnx::{Frozen, Symbol};
use crate::{Architecture, Generator, Mode, Random, WeightLayout};

const WEIGHTS: Init = Init::Normal { mean: 0.0, deviation: 0.02 };
/// The deviation of a block's gains about 1, at the start.
const GAIN_SPREAD: f32 = 0.4;
const NORM_EPSILON: f32 = 1e-5;
/// The longer side of the first feature map.
const FIRST_SIDE: usize = 4;
const SAME_SIZE: Window = Window::new(1, 1);
const DOUBLING: Window = Window::new(2, 1);

pub(crate) struct LightGenerator {
    layout: WeightLayout,
    latent: usize,
    input: (Parameter<2>, Norm),
    first_sides: [usize; 2],
    blocks: Vec<Block>,
    output: (Parameter<4>, Parameter<1>),
    details: Vec<Detail>,
}

/// Doubles the sides.
struct Block {
    sides: [usize; 2],
    layer: Layer,
    /// Another layer and a convolution, whose result is added to their input.
    residual: Option<(Layer, Parameter<4>)>,
}

/// The weight of a convolution, and what follows it.
struct Layer {
    weight: Parameter<4>,
    norm: Norm,
    /// From the latent to a gain for each channel. Without this short way to the image, the
    /// generator settles on a few images.
    modulation: Parameter<2>,
}

/// A block beyond the base size.
struct Detail {
    block: Block,
    output: Parameter<4>,
    enlarging: [Filter; 2],
}

/// Pixel normalisation, then a bias and the activation.
struct Norm {
    scale: Parameter<1>,
    shift: Parameter<1>,
}

impl LightGenerator {
    pub(crate) fn new(architecture: &Architecture, [rows, columns, channels]: [usize; 3]) -> Self {
        let (&Architecture { latent, width, residual_blocks, .. }, size) =
            (architecture, rows.max(columns));
        let [base, last] = [architecture.base_size_for(size).max(FIRST_SIDE), size]
            .map(|it| (it / FIRST_SIDE).ilog2() as usize);
        let sides = |level: usize| [rows, columns].map(|side| side.div_ceil(1 << (last - level)));
        // Channels halve as the side doubles: `width` of them at 32 pixels, and half that beyond.
        let widths = |level: usize| ((8 * width) >> level.min(4)).max(1);
        let pixels = |level: usize| sides(level).iter().product::<usize>();
        let block = |layout: &mut WeightLayout, level: usize| {
            let (name, outputs) = (format!("blocks.{}", level - 1), widths(level));
            let mut layer = |name: &str, inputs| {
                Layer::new(layout, name, [latent, inputs, outputs, pixels(level)])
            };
            let first = layer(&name, widths(level - 1));
            let second =
                (level <= residual_blocks).then(|| layer(&format!("{name}.residual"), outputs));
            let residual = second.map(|layer| {
                (
                    layer,
                    layout.hidden(
                        format!("{name}.branch.weight"),
                        [3, 3, outputs, outputs],
                        WEIGHTS,
                    ),
                )
            });
            Block { sides: sides(level), layer: first, residual }
        };
        let mut layout =
            WeightLayout { activations: pixels(last) * channels, ..WeightLayout::default() };

        let weight =
            layout.parameter("input.weight".into(), [latent, pixels(0) * widths(0)], WEIGHTS);
        let input = (weight, Norm::new(&mut layout, "input", pixels(0), widths(0)));
        let blocks = (1..=base).map(|level| block(&mut layout, level)).collect();
        let output = (
            layout.parameter("output.weight".into(), [3, 3, channels, widths(base)], WEIGHTS),
            layout.parameter("output.bias".into(), [channels], Init::Constant(0.0)),
        );
        let details = (base + 1..=last).map(|level| {
            let (name, dims) =
                (format!("blocks.{}.detail.weight", level - 1), [3, 3, channels, widths(level)]);
            Detail {
                block: block(&mut layout, level),
                output: layout.parameter(name, dims, Init::Constant(0.0)),
                enlarging: sides(level).map(enlarging),
            }
        });
        let details = details.collect();
        Self { layout, latent, input, first_sides: sides(0), blocks, output, details }
    }
}

impl Generator for LightGenerator {
    fn layout(&self) -> &WeightLayout {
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
        let shape = [z.dims()[0], self.first_sides[0], self.first_sides[1]].map(|len| len as isize);
        let x = linear(z.clone(), weight.of(theta)).reshape([shape[0], shape[1], shape[2], -1]);
        let mut x =
            self.blocks.iter().fold(norm.apply(theta, x), |x, block| block.apply(theta, x, &z));
        let (weight, bias) = &self.output;
        let mut pixels = convolve(x.clone(), weight.of(theta), None);
        for Detail { block, output, enlarging } in &self.details {
            x = block.apply(theta, x, &z);
            let enlarged = resample_axes(pixels, enlarging.each_ref());
            pixels = convolve(x.clone(), output.of(theta), Some(enlarged));
        }
        activate(pixels, Some(bias.of(theta)), Activation::Tanh)
    }

    fn export<'g>(&self, frozen: Frozen<'_>, latents: Symbol<'g, 2>) -> Option<Symbol<'g, 4>> {
        let (theta, z, (weight, norm)) =
            (frozen.parameters, latents * frozen.truncation, &self.input);
        let x = norm.export(theta, z.linear(weight.of(theta)).images(self.first_sides));
        let mut x = self.blocks.iter().fold(x, |x, block| block.export(theta, x, &z));
        let (weight, bias) = &self.output;
        let mut pixels = x.conv2d_adjoint(weight.of(theta), SAME_SIZE);
        for Detail { block, output, enlarging } in &self.details {
            x = block.export(theta, x, &z);
            pixels = pixels.resample_axes(enlarging.each_ref())
                + x.conv2d_adjoint(output.of(theta), SAME_SIZE);
        }
        Some(pixels.activate(Some(bias.of(theta)), Activation::Tanh))
    }
}

impl Block {
    fn apply(&self, theta: &[Tensor<1>], x: Tensor<4>, z: &Tensor<2>) -> Tensor<4> {
        let mut x = upsample_and_convolve(x, self.layer.weight.of(theta));
        // An odd side was rounded up in the level before.
        for (axis, side) in (1..).zip(self.sides).filter(|(_, side)| side % 2 == 1) {
            x = narrow(x, axis, 0, side);
        }
        let x = self.layer.finish(theta, x, z);
        self.residual.iter().fold(x, |x, (layer, branch)| {
            let hidden = layer.finish(theta, convolve(x.clone(), layer.weight.of(theta), None), z);
            convolve(hidden, branch.of(theta), Some(x))
        })
    }

    fn export<'g>(
        &self,
        theta: &[Tensor<1>],
        x: Symbol<'g, 4>,
        z: &Symbol<'g, 2>,
    ) -> Symbol<'g, 4> {
        let mut x = x.conv2d_adjoint(widened(self.layer.weight.of(theta)), DOUBLING);
        for (axis, side) in (2..).zip(self.sides).filter(|(_, side)| side % 2 == 1) {
            x = x.narrow(axis, 0..side);
        }
        let x = self.layer.export(theta, x, z);
        self.residual.iter().fold(x, |x, (layer, branch)| {
            let hidden =
                layer.export(theta, x.conv2d_adjoint(layer.weight.of(theta), SAME_SIZE), z);
            x + hidden.conv2d_adjoint(branch.of(theta), SAME_SIZE)
        })
    }
}

impl Layer {
    fn new(
        layout: &mut WeightLayout,
        name: &str,
        [latent, inputs, outputs, pixels]: [usize; 4],
    ) -> Self {
        let gains = Init::Normal { mean: 0.0, deviation: GAIN_SPREAD / (latent as f32).sqrt() };
        Self {
            weight: layout.hidden(format!("{name}.weight"), [3, 3, outputs, inputs], WEIGHTS),
            norm: Norm::new(layout, name, pixels, outputs),
            modulation: layout.parameter(
                format!("{name}.modulation.weight"),
                [latent, outputs],
                gains,
            ),
        }
    }

    /// What follows the convolution.
    fn finish(&self, theta: &[Tensor<1>], x: Tensor<4>, z: &Tensor<2>) -> Tensor<4> {
        let (weight, device) = (self.modulation.of(theta), z.device());
        let [_, channels] = weight.dims();
        let about_one =
            Epilogue::new(constant(vec![1.0; channels], [channels], &device), Activation::Identity);
        modulate(
            self.norm.apply(theta, x),
            linear_with(z.clone(), weight, about_one),
            None,
            Epilogue::default(),
        )
    }

    fn export<'g>(
        &self,
        theta: &[Tensor<1>],
        x: Symbol<'g, 4>,
        z: &Symbol<'g, 2>,
    ) -> Symbol<'g, 4> {
        self.norm.export(theta, x) * (z.linear(self.modulation.of(theta)) + 1.0).images([1, 1])
    }
}

/// Doubles a line to `side` pixels. Each becomes two, which follow the slope between its neighbours
/// and keep its value as their mean. That is neither as soft as bilinear nor blocky.
fn enlarging(side: usize) -> Filter {
    let last = side.div_ceil(2) - 1;
    Filter::new(side, last + 1, |large, small| {
        let (own, lean) = (large / 2, if large % 2 == 0 { -0.125 } else { 0.125 });
        let is = |pixel: usize| f32::from(small == pixel);
        is(own) + lean * (is(last.min(own + 1)) - is(own.saturating_sub(1)))
    })
}

/// The transposed 3×3 convolution of `weight`, plus any `residual`.
fn convolve(x: Tensor<4>, weight: Tensor<4>, residual: Option<Tensor<4>>) -> Tensor<4> {
    let [_, rows, columns, _] = x.dims();
    conv2d_adjoint_with(
        x,
        weight,
        SAME_SIZE,
        [rows, columns],
        Epilogue { residual, ..Epilogue::default() },
    )
}

/// Repeats each pixel four times, then applies the transposed 3×3 convolution of `weight`.
fn upsample_and_convolve(x: Tensor<4>, weight: Tensor<4>) -> Tensor<4> {
    let [_, rows, columns, _] = x.dims();
    conv2d_adjoint(x, widened(weight), DOUBLING, [2 * rows, 2 * columns])
}

/// The 4×4 weight of stride 2 that does the same. Its taps are sums of the 3×3 ones, and it takes
/// 4 multiplications an output instead of 9. Tied like this, they draw no grid.
fn widened(weight: Tensor<4>) -> Tensor<4> {
    let [.., outputs, inputs] = weight.dims();
    let covers = |wide: usize, narrow: usize| wide == narrow || wide == narrow + 1;
    let sums = (0..16).flat_map(|wide| {
        (0..9).map(move |narrow| {
            f32::from(covers(wide / 4, narrow / 3) && covers(wide % 4, narrow % 3))
        })
    });
    let sums = constant(sums.collect(), [16, 9], &weight.device());
    linear(sums, weight.reshape([9, -1])).reshape([4, 4, outputs, inputs])
}

impl Norm {
    fn new(layout: &mut WeightLayout, name: &str, pixels: usize, channels: usize) -> Self {
        layout.activations += pixels * channels;
        let mut vector = |part, value| {
            layout.parameter(format!("{name}.norm.{part}"), [channels], Init::Constant(value))
        };
        Self { scale: vector("weight", 1.0), shift: vector("bias", 0.0) }
    }

    fn apply(&self, theta: &[Tensor<1>], x: Tensor<4>) -> Tensor<4> {
        pixel_norm(
            x,
            self.scale.of(theta),
            NORM_EPSILON,
            Epilogue::new(self.shift.of(theta), LEAKY),
        )
    }

    fn export<'g>(&self, theta: &[Tensor<1>], x: Symbol<'g, 4>) -> Symbol<'g, 4> {
        let x = x.each_channel(self.scale.of(theta)) * x.normalize(NORM_EPSILON);
        x.activate(Some(self.shift.of(theta)), LEAKY)
    }
}
