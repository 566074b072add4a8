//! A frozen network that gradients pass through.

use std::path::Path;
use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use rwgan_data::{ImageShape, Loader};
use rwgan_kernels::{Activation, Filter, activate, linear, resample};

use crate::networks::resnet::Trunk;
use crate::networks::{IMAGENET_DEVIATION, IMAGENET_MEAN};
use crate::{Result, Zoo, resize};

/// The first three stages of ResNet-18, for a critic to look through.
pub struct Backbone {
    trunk: Arc<Trunk>,
    /// From grey or colour in `[-1, 1]` to ImageNet's standardised colour.
    standardise: (Tensor<2>, Tensor<1>),
    enlarge: Option<Filter>,
}

impl Backbone {
    /// Loads the network from a PyTorch or safetensors `file`, or else with its published weights,
    /// which `loader` downloads once. Images of `shape` are enlarged to `size` for it.
    pub fn load(
        file: Option<&Path>,
        shape: ImageShape,
        size: usize,
        loader: &Loader,
        device: &Device,
    ) -> Result<Self> {
        Zoo::new(loader, device).backbone(file, shape, size)
    }

    pub(crate) fn new(trunk: Arc<Trunk>, shape: ImageShape, size: usize, device: &Device) -> Self {
        let gains = (0..shape.channels).flat_map(|input| {
            let feeds = move |output| f32::from(shape.channels == 1 || input == output);
            (0..3).map(move |output| feeds(output) * 0.5 / IMAGENET_DEVIATION[output])
        });
        let gains = Tensor::<1>::from_floats(&*Vec::from_iter(gains), device);
        let offsets = [0, 1, 2].map(|at| (0.5 - IMAGENET_MEAN[at]) / IMAGENET_DEVIATION[at]);
        Self {
            trunk,
            standardise: (gains.reshape([-1, 3]), Tensor::from_floats(offsets, device)),
            enlarge: (size != shape.size)
                .then(|| resize::Filter::TorchBilinear.for_tensors(shape.size, size)),
        }
    }

    /// A hash of the weights' values, whatever format they were stored in.
    pub fn weights(&self) -> u64 {
        self.trunk.weights
    }

    /// The maps that leave each stage, for `images` of `[batch, height, width, channels]` in
    /// `[-1, 1]`. They have 64, 128 and 256 channels, and a 4th, an 8th and a 16th of the size.
    pub fn maps(&self, images: Tensor<4>) -> [Tensor<4>; 3] {
        let ([batch, height, width, _], (gains, offsets)) =
            (images.dims(), self.standardise.clone());
        let colour =
            activate(linear(images.flatten(0, 2), gains), Some(offsets), Activation::Identity);
        let input = self.enlarge.iter().fold(colour.reshape([batch, height, width, 3]), resample);
        self.trunk.maps(input)
    }
}
