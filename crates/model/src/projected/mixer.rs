//! The fixed random mixing between the frozen networks and the heads.
//!
//! Without it, the heads attend to a few strong features and ignore the rest.

use std::f64::consts::FRAC_1_SQRT_2;
use std::iter::zip;

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_kernels::{
    Activation, Epilogue, Filter, concatenate, formula, linear, linear_with, resample,
};

use super::{STAGES, sides};
use crate::{Architecture, Random};

/// The channels of the first stages of ResNet-18, and the mean and deviation of their values on
/// photos.
const RESNET18: [(usize, f32, f32); STAGES] = [(64, 2.4, 2.6), (128, 1.7, 2.1), (256, 1.4, 2.2)];

/// Mixes the channels of each stage at random, and adds each stage to the one before it.
pub struct Mixer {
    stages: [Stage; STAGES],
    size: usize,
}

struct Stage {
    /// The standardisation is folded into these.
    weight: Tensor<2>,
    bias: Tensor<1>,
    /// From the next stage's side to this one's.
    doubling: Filter,
}

impl Mixer {
    /// For images of `size` pixels. The weights are drawn from `random`, and never stored.
    pub fn new(
        architecture: &Architecture,
        size: usize,
        random: &mut Random,
        device: &Device,
    ) -> Self {
        let (size, width) = (architecture.seen_size(size), architecture.critic_width);
        let stages = std::array::from_fn(|stage| {
            let ((channels, mean, deviation), side) = (RESNET18[stage], sides(size)[stage]);
            let normals = TensorData::new(random.normals(channels * width), [channels, width]);
            let weight =
                Tensor::from_data(normals, device) / (deviation * (channels as f32).sqrt());
            Stage {
                bias: (weight.clone().sum_dim(0) * -mean).reshape([width]),
                weight,
                doubling: Filter::new(side, side / 2, |large, small| f32::from(large / 2 == small)),
            }
        });
        Self { stages, size }
    }

    /// The side of the images that the frozen network must be shown.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The features of the frozen network's `maps`: `[batch, 1, pixels of all stages, channels]`.
    pub fn apply(&self, maps: [Tensor<4>; STAGES]) -> Tensor<4> {
        let mut mixed: Vec<Tensor<4>> = Vec::new();
        for (map, Stage { weight, bias, doubling }) in zip(maps, &self.stages).rev() {
            let ([batch, side, _, channels], [_, width]) = (map.dims(), weight.dims());
            let own = linear_with(
                map.reshape([batch * side * side, channels]),
                weight.clone(),
                Epilogue::new(bias.clone(), Activation::Identity),
            );
            let own = own.reshape([batch, side, side, width]);
            mixed.push(match mixed.last() {
                Some(deeper) => {
                    formula([own, resample(deeper.clone(), doubling)], |[own, deeper]| {
                        (own + deeper) * FRAC_1_SQRT_2
                    })
                }
                None => own,
            });
        }
        concatenate(mixed.into_iter().rev().map(|it| it.flatten::<3>(1, 2).unsqueeze_dim(1)), 2)
    }
}

/// Mixes the channels of a vision transformer's tokens at random.
pub struct TokenMixer {
    weights: [Tensor<2>; STAGES],
}

impl TokenMixer {
    /// The side of the images that the transformer must be shown: five patches of 14 pixels.
    pub const SIZE: usize = 70;
    /// One for each patch, and the class token.
    pub(super) const TOKENS: usize = 1 + (Self::SIZE / 14).pow(2);
    /// Brings DINOv2's values to about the size of the standardised ones of the ResNet.
    const GAIN: f32 = 0.3;

    /// For tokens of so many `channels`. The weights are drawn from `random`, and never stored.
    pub fn new(
        architecture: &Architecture,
        channels: usize,
        random: &mut Random,
        device: &Device,
    ) -> Self {
        let width = Self::width(architecture);
        let weights = std::array::from_fn(|_| {
            let normals = TensorData::new(random.normals(channels * width), [channels, width]);
            Tensor::from_data(normals, device) * (Self::GAIN / (channels as f32).sqrt())
        });
        Self { weights }
    }

    /// The channels of the mixed tokens.
    pub(super) fn width(architecture: &Architecture) -> usize {
        4 * architecture.critic_width
    }

    /// The features of the tokens of three layers, as a row for each image.
    pub fn apply(&self, layers: [Tensor<3>; STAGES]) -> Tensor<2> {
        let (batch, mut weights) = (layers[0].dims()[0] as isize, self.weights.iter().cloned());
        let mix = |tokens: Tensor<3>| {
            linear(tokens.flatten(0, 1), weights.next().expect("each layer has one"))
                .reshape([batch, -1])
        };
        concatenate(layers.map(mix), 1)
    }
}
