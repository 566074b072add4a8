//! The synthesis network: from styles and noise to an image.

use std::iter::zip;

use burn::tensor::Tensor;
use rwgan_kernels::{Activation, Epilogue, Filter, Window, conv2d, formula, modulate, split};

use super::equalized::{Equalized, UNIT, gain};
use super::{channels_at, filters, sides};
use crate::layers::LEAKY;
use crate::layout::{Init, Parameter};
use crate::onnx::Symbol;
use crate::{Architecture, Traced, WeightLayout};

pub(super) struct Synthesis {
    constant: Parameter<4>,
    blocks: Vec<Block>,
}

/// The layers of one resolution, which share a style and add their share to the image.
struct Block {
    side: usize,
    /// Absent from the first block, which starts from the constant.
    up: Option<Filter>,
    layers: Vec<Layer>,
    rgb_style: Equalized<2>,
    to_rgb: Equalized<4>,
}

/// A modulated and demodulated convolution, then noise.
struct Layer {
    style: Equalized<2>,
    conv: Equalized<4>,
    noise_strength: Parameter<2>,
}

impl Synthesis {
    pub(super) fn new(
        layout: &mut WeightLayout,
        architecture: &Architecture,
        size: usize,
        colours: usize,
    ) -> Self {
        let at = |side| channels_at(side, size, architecture.width, 1);
        let constant = layout.parameter("constant".into(), [1, 4, 4, at(4)], UNIT);
        let blocks = sides(4, size).enumerate().map(|(index, side)| {
            let (name, latent, channels) =
                (format!("blocks.{index}"), architecture.latent, at(side));
            let inputs = if index == 0 { vec![channels] } else { vec![at(side / 2), channels] };
            let layers = inputs.into_iter().enumerate().map(|(index, inputs)| {
                layout.activations += side * side * 2 * (inputs + channels);
                Layer::new(layout, &format!("{name}.layers.{index}"), latent, [inputs, channels])
            });
            let (layers, dims) = (layers.collect(), [1, 1, channels, colours]);
            Block {
                side,
                up: (index > 0).then(|| filters::up(side / 2)),
                layers,
                rgb_style: style(layout, &format!("{name}.rgb_style"), [latent, channels]),
                to_rgb: Equalized::new(
                    layout,
                    &format!("{name}.to_rgb"),
                    dims,
                    Some(0.0),
                    Activation::Identity,
                ),
            }
        });
        Self { constant, blocks: blocks.collect() }
    }

    /// How many styles an image takes.
    pub(super) fn styles(&self) -> usize {
        self.blocks.len()
    }

    /// The pixels of each layer's noise.
    pub(super) fn noise_sizes(&self) -> impl Iterator<Item = usize> {
        self.blocks.iter().flat_map(|block| block.layers.iter().map(|_| block.side * block.side))
    }

    /// `styles` is `[batch, styles, latent]`; `noise` has each layer's pixels side by side.
    pub(super) fn apply(
        &self,
        parameters: &[Tensor<1>],
        styles: Traced<3>,
        noise: Tensor<2>,
    ) -> Traced<4> {
        let mut noise = split(noise, 1, &Vec::from_iter(self.noise_sizes())).into_iter();
        let [batch, count, latent] = styles.dims();
        let mut x = Traced::from(self.constant.of(parameters).expand([batch as isize, -1, -1, -1]));
        let mut image: Option<Traced<4>> = None;
        for (block, w) in zip(&self.blocks, styles.split(1, &vec![1; count])) {
            let w = w.reshape([batch, latent]);
            if let Some(up) = &block.up {
                (x, image) = (x.resample(up), image.map(|image| image.resample(up)));
            }
            for (layer, noise) in block.layers.iter().zip(&mut noise) {
                x = layer.apply(parameters, x, w.clone(), noise);
            }
            let styled =
                x.clone().modulate(block.rgb_style.apply(parameters, w), None, Epilogue::default());
            let share = block.to_rgb.apply(parameters, styled);
            image = Some(image.into_iter().fold(share, |share, image| share + image));
        }
        image.expect("there is a block for the side of 4")
    }

    /// With one style `w` for every block. The constant is broadcast when it is first modulated.
    pub(super) fn export<'g>(
        &self,
        parameters: &[Tensor<1>],
        w: &Symbol<'g, 2>,
        mut noise: impl Iterator<Item = Symbol<'g, 2>>,
    ) -> Symbol<'g, 4> {
        let mut x = w.constant(self.constant.of(parameters).permute([0, 3, 1, 2]));
        let mut image: Option<Symbol<'g, 4>> = None;
        for block in &self.blocks {
            if let Some(up) = &block.up {
                (x, image) = (x.resample_axes([up; 2]), image.map(|it| it.resample_axes([up; 2])));
            }
            for (layer, noise) in block.layers.iter().zip(&mut noise) {
                x = layer.export(parameters, x, w, noise.images([block.side; 2]));
            }
            let styled = x.clone() * block.rgb_style.export(parameters, w).images([1, 1]);
            let share = styled.conv2d(block.to_rgb.weight(parameters), Window::new(1, 0));
            let share = block.to_rgb.export_finish(parameters, share);
            image = Some(image.into_iter().fold(share, |share, image| share + image));
        }
        image.expect("there is a block for the side of 4")
    }
}

impl Layer {
    fn new(
        layout: &mut WeightLayout,
        name: &str,
        latent: usize,
        [inputs, outputs]: [usize; 2],
    ) -> Self {
        Self {
            style: style(layout, &format!("{name}.style"), [latent, inputs]),
            conv: Equalized::new(
                layout,
                &format!("{name}.conv"),
                [3, 3, inputs, outputs],
                Some(0.0),
                LEAKY,
            ),
            noise_strength: layout.parameter(
                format!("{name}.noise_strength"),
                [1, 1],
                Init::Constant(0.0),
            ),
        }
    }

    /// Scaling before and after a shared convolution equals giving each image its own weights.
    fn apply(
        &self,
        parameters: &[Tensor<1>],
        x: Traced<4>,
        w: Traced<2>,
        noise: Tensor<2>,
    ) -> Traced<4> {
        let style = self.style.apply(parameters, w);
        if x.is_fusible() && style.is_fusible() {
            return self.fused(parameters, x.into_tensor(), style.into_tensor(), noise).into();
        }
        let weight = self.conv.weight(parameters);
        let energy = energy(weight.clone());
        let variance = (style.clone() * style.clone()).linear(energy);
        let demodulation = (variance + 1e-8).sqrt().recip() * gain(LEAKY);
        let noise = formula([noise, self.noise_strength.of(parameters)], |[noise, strength]| {
            noise * strength
        });
        let x = x.modulate(style, None, Epilogue::default());
        let y = x.conv2d(weight, Window::new(1, 1), Epilogue::default());
        y.modulate(demodulation, Some(noise), self.conv.epilogue(parameters))
    }

    /// The same in half the launches, with the weight's scale moved into the demodulation.
    fn fused(
        &self,
        parameters: &[Tensor<1>],
        x: Tensor<4>,
        style: Tensor<2>,
        noise: Tensor<2>,
    ) -> Tensor<4> {
        let (weight, scale) = self.conv.stored(parameters);
        let ([batch, side, ..], [.., inputs, outputs]) = (x.dims(), weight.dims());
        let factors = [
            style.clone().reshape([batch, 1, inputs, 1]),
            weight.clone().reshape([1, 9, inputs, outputs]),
        ];
        let demodulation = formula(factors, |[style, taps]| {
            let variance = (style.square() * taps.square().sum_dims(&[1])).sum_dims(&[2]);
            f64::from(gain(LEAKY)) / (variance + 1e-8 / f64::from(scale).powi(2)).sqrt()
        });
        let y = conv2d(modulate(x, style, None, Epilogue::default()), weight, Window::new(1, 1));
        let [noise, strength] =
            [noise.reshape([batch, side, side, 1]), self.noise_strength.of(parameters).unsqueeze()];
        self.conv
            .epilogue(parameters)
            .after([y, demodulation, noise, strength], |[y, demodulation, noise, strength]| {
                y * demodulation + noise * strength
            })
    }

    fn export<'g>(
        &self,
        parameters: &[Tensor<1>],
        x: Symbol<'g, 4>,
        w: &Symbol<'g, 2>,
        noise: Symbol<'g, 4>,
    ) -> Symbol<'g, 4> {
        let (style, weight) = (self.style.export(parameters, w), self.conv.weight(parameters));
        let variance = (style.clone() * style.clone()).linear(energy(weight.clone()));
        let deviation = (variance + 1e-8).sqrt() / gain(LEAKY);
        let y = (x * style.images([1, 1])).conv2d(weight, Window::new(1, 1));
        let noise = noise * w.constant(self.noise_strength.of(parameters).unsqueeze());
        self.conv.export_finish(parameters, y / deviation.images([1, 1]) + noise)
    }
}

/// The sum of the squares of the taps, for each input and output.
fn energy(weight: Tensor<4>) -> Tensor<2> {
    let [_, _, inputs, outputs] = weight.dims();
    (weight.clone() * weight).reshape([9, inputs * outputs]).sum_dim(0).reshape([inputs, outputs])
}

/// The map from a style to a scale for each channel, which starts near 1.
fn style(layout: &mut WeightLayout, name: &str, dims: [usize; 2]) -> Equalized<2> {
    Equalized::new(layout, name, dims, Some(1.0), Activation::Identity)
}
