//! Frozen networks that gradients pass through, for a critic to look through.

use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use rwgan_data::ImageDims;
use rwgan_kernels::{Activation, Epilogue, Filter, concatenate, linear_with, resample_axes};

use crate::networks::dinov2::Dinov2;
use crate::networks::resnet::Trunk;
use crate::networks::{Embed, IMAGENET_DEVIATION, IMAGENET_MEAN};
use crate::resize;
use crate::weights::Weights;

/// The first three stages of ResNet-18.
pub struct Backbone {
    trunk: Arc<Trunk>,
    preparation: Preparation,
}

/// DINOv2, with the tokens of its inner layers laid open.
pub struct TokenBackbone {
    network: Dinov2,
    weights: u64,
    preparation: Preparation,
}

/// From grey or colour in `[-1, 1]` to a square of ImageNet's standardised colour.
struct Preparation {
    gains: Tensor<2>,
    offsets: Tensor<1>,
    stretch: Option<[Filter; 2]>,
}

impl Backbone {
    pub(crate) fn new(trunk: Arc<Trunk>, dims: ImageDims, size: usize, device: &Device) -> Self {
        Self { trunk, preparation: Preparation::new(dims, size, device) }
    }

    /// A hash of the weights' values, whatever format they were stored in.
    pub fn weights(&self) -> u64 {
        self.trunk.weights
    }

    /// The maps that leave each stage, for `images` of `[batch, height, width, channels]` in
    /// `[-1, 1]`. They have 64, 128 and 256 channels, and a 4th, an 8th and a 16th of the size.
    pub fn maps(&self, images: Tensor<4>) -> [Tensor<4>; 3] {
        self.trunk.maps(self.preparation.apply(images))
    }

    /// The maps of `images`, and then of `more` for an `other` backbone of the same network and size.
    pub fn maps_with(&self, images: Tensor<4>, other: &Self, more: Tensor<4>) -> [Tensor<4>; 3] {
        self.trunk
            .maps(concatenate([self.preparation.apply(images), other.preparation.apply(more)], 0))
    }
}

impl TokenBackbone {
    pub(crate) fn new(network: Dinov2, weights: &Weights, dims: ImageDims) -> Self {
        let preparation = Preparation::new(dims, network.input().width, &weights.device);
        Self { network, weights: weights.hash(), preparation }
    }

    /// A hash of the weights' values, whatever format they were stored in.
    pub fn weights(&self) -> u64 {
        self.weights
    }

    /// The values of a token.
    pub fn width(&self) -> usize {
        self.network.dimensions()
    }

    /// The normalised tokens after each third of the layers, as `[batch, tokens, width]`, for
    /// `images` like those of [`Backbone::maps`]. The class token comes first.
    pub fn tokens(&self, images: Tensor<4>) -> [Tensor<3>; 3] {
        self.network.tokens(self.preparation.apply(images))
    }
}

impl Preparation {
    fn new(dims: ImageDims, size: usize, device: &Device) -> Self {
        let gains = (0..dims.channels).flat_map(|input| {
            let feeds = move |output| f32::from(dims.channels == 1 || input == output);
            (0..3).map(move |output| feeds(output) * 0.5 / IMAGENET_DEVIATION[output])
        });
        let offsets = [0, 1, 2].map(|at| (0.5 - IMAGENET_MEAN[at]) / IMAGENET_DEVIATION[at]);
        let sides = [dims.height, dims.width];
        // Both enlarge alike, but for the rounding that stored runs depend on.
        let stretch = |side| match side > size {
            true => Filter::bilinear(size, side),
            false => resize::Filter::TorchBilinear.for_tensors(side, size),
        };
        Self {
            gains: Tensor::<1>::from_floats(&*Vec::from_iter(gains), device).reshape([-1, 3]),
            offsets: Tensor::from_floats(offsets, device),
            stretch: (sides != [size; 2]).then(|| sides.map(stretch)),
        }
    }

    fn apply(&self, images: Tensor<4>) -> Tensor<4> {
        let [batch, height, width, _] = images.dims();
        let offsets = Epilogue::new(self.offsets.clone(), Activation::Identity);
        let colour = linear_with(images.flatten(0, 2), self.gains.clone(), offsets);
        let colour = colour.reshape([batch, height, width, 3]);
        self.stretch.iter().fold(colour, |x, filters| resample_axes(x, filters.each_ref()))
    }
}
