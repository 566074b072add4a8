//! A loaded network.

use std::path::Path;

use burn::tensor::Device;
use rayon::prelude::*;
use rwgan_data::{Loader, Picture};
use rwgan_kernels::{drive, map_batches};

use crate::networks::dinov2::Dinov2;
use crate::networks::inception::Inception;
use crate::networks::resnet::ResNet18;
use crate::networks::{Embed, fetch, stack};
use crate::weights::Weights;
use crate::{DigitClassifier, Error, Features, Pretrained, Result};

/// A network on a device, which turns pictures of any size into features.
pub struct Embedder {
    network: Box<dyn Embed>,
    pretrained: Pretrained,
    weights: u64,
    device: Device,
}

/// An image on its way to a network.
pub struct Input(Stage);

enum Stage {
    Picture(Picture),
    Prepared(Vec<f32>),
}

impl From<Picture> for Input {
    fn from(picture: Picture) -> Self {
        Self(Stage::Picture(picture))
    }
}

impl Embedder {
    /// Loads `network` from a PyTorch or safetensors file, or else with its published weights,
    /// which `loader` downloads once.
    pub fn load(
        network: Pretrained,
        file: Option<&Path>,
        loader: &Loader,
        device: &Device,
    ) -> Result<Self> {
        // Forward passes that never reach a backward pass would pile up under autodiff.
        let device = device.clone().without_autodiff();
        let mut weights = Weights::load(network, file, loader, &device)?;
        let loaded: Box<dyn Embed> = match network {
            Pretrained::Inception => Box::new(Inception::load(&mut weights)?),
            Pretrained::Dinov2(_) => Box::new(Dinov2::load(&mut weights, 224)?),
            Pretrained::Dinov2Coarse => Box::new(Dinov2::load(&mut weights, 98)?),
            Pretrained::ResNet18 => Box::new(ResNet18::load(&mut weights, 4)?),
            Pretrained::Digits => Box::new(DigitClassifier::load(&mut weights)?),
        };
        let (found, expected) = (loaded.dimensions(), network.dimensions());
        if file.is_none() && found != expected {
            return weights.refuse(format!("it has {found} features, not {expected}; remove it"));
        }
        Ok(Self { network: loaded, pretrained: network, weights: weights.hash(), device })
    }

    /// Which network this is.
    pub fn pretrained(&self) -> Pretrained {
        self.pretrained
    }

    /// A hash of the weights' values, whatever format they were stored in.
    pub fn weights(&self) -> u64 {
        self.weights
    }

    /// The side of the square that pictures are stretched to.
    pub fn side(&self) -> usize {
        self.network.input().size
    }

    /// The number of features.
    pub fn dimensions(&self) -> usize {
        self.network.dimensions()
    }

    /// How many images are worth running at once.
    pub fn batch_size(&self) -> usize {
        self.network.batch_size()
    }

    /// Resizes a picture now, so that a large one takes little memory while it waits.
    pub fn prepare(&self, picture: Picture) -> Input {
        Input(Stage::Prepared(self.network.prepare(picture)))
    }

    /// The features of each picture.
    pub fn features(&self, pictures: impl IntoIterator<Item = Picture>) -> Result<Features> {
        let mut inputs = pictures.into_iter().map(Input::from).peekable();
        let mut values = Vec::new();
        while inputs.peek().is_some() {
            let round = inputs.by_ref().take(self.round_size()).collect();
            values.extend_from_slice(self.embed(round)?.values());
        }
        Ok(Features::new(self.dimensions(), values))
    }

    /// How many images keep every core busy with batches of its own.
    pub(crate) fn round_size(&self) -> usize {
        2 * rayon::current_num_threads() * self.batch_size()
    }

    /// The features of `inputs`. Those of one image do not depend on the others.
    pub fn embed(&self, inputs: Vec<Input>) -> Result<Features> {
        let prepare = |Input(stage)| match stage {
            Stage::Picture(picture) => self.network.prepare(picture),
            Stage::Prepared(values) => values,
        };
        let images: Vec<_> = inputs.into_par_iter().map(prepare).collect();
        let batches: Vec<_> = images.chunks(self.batch_size()).collect();
        let embed = |batch: &&[Vec<f32>]| {
            fetch(self.network.embed(stack(batch, self.network.input(), &self.device)))
        };
        let values = drive(&self.device, || map_batches(&self.device, &batches, embed)).concat();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite(self.pretrained));
        }
        Ok(Features::new(self.dimensions(), values))
    }
}
