//! A frozen network that gradients pass through.

use std::path::Path;

use burn::tensor::{Device, Tensor};
use rwgan_data::{ImageShape, Loader};
use rwgan_kernels::{Activation, Filter, activate, linear, resample};

use crate::networks::resnet::ResNet18;
use crate::networks::{IMAGENET_DEVIATION, IMAGENET_MEAN};
use crate::weights::Weights;
use crate::{Pretrained, Result, resize};

/// The first three stages of ResNet-18, for a critic to look through.
pub struct Backbone {
    network: ResNet18,
    /// From grey or colour in `[-1, 1]` to ImageNet's standardised colour.
    standardise: (Tensor<2>, Tensor<1>),
    enlarge: Option<Filter>,
    weights: u64,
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
        let device = device.clone().without_autodiff();
        let mut weights = Weights::load(Pretrained::ResNet18, file, loader, &device)?;
        let network = ResNet18::load(&mut weights, 3)?;
        let gains = (0..shape.channels).flat_map(|input| {
            let feeds = move |output| f32::from(shape.channels == 1 || input == output);
            (0..3).map(move |output| feeds(output) * 0.5 / IMAGENET_DEVIATION[output])
        });
        let gains = Tensor::<1>::from_floats(&*Vec::from_iter(gains), &device);
        let offsets = [0, 1, 2].map(|at| (0.5 - IMAGENET_MEAN[at]) / IMAGENET_DEVIATION[at]);
        Ok(Self {
            network,
            standardise: (gains.reshape([-1, 3]), Tensor::from_floats(offsets, &device)),
            enlarge: (size != shape.size)
                .then(|| resize::Filter::TorchBilinear.for_tensors(shape.size, size)),
            weights: weights.hash(),
        })
    }

    /// A hash of the weights' values, whatever format they were stored in.
    pub fn weights(&self) -> u64 {
        self.weights
    }

    /// The maps that leave each stage, for `images` of `[batch, height, width, channels]` in
    /// `[-1, 1]`. They have 64, 128 and 256 channels, and a 4th, an 8th and a 16th of the size.
    pub fn maps(&self, images: Tensor<4>) -> [Tensor<4>; 3] {
        let ([batch, height, width, _], (gains, offsets)) =
            (images.dims(), self.standardise.clone());
        let colour =
            activate(linear(images.flatten(0, 2), gains), Some(offsets), Activation::Identity);
        let input = self.enlarge.iter().fold(colour.reshape([batch, height, width, 3]), resample);
        Vec::from_iter(self.network.maps(input)).try_into().expect("three stages were loaded")
    }
}
