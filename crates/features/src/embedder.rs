//! A loaded network.

use std::path::Path;
use std::sync::Arc;

use burn::tensor::Device;
use rayon::prelude::*;
use rwgan_data::{Loader, Picture};
use rwgan_kernels::{GpuPrecision, batch_factor, drive, map_batches};

use crate::networks::{Embed, fetch, stack};
use crate::weights::Weights;
use crate::{Error, Features, Precision, Pretrained, Result, Zoo};

/// A GPU is given so many batches before the first is read back, so that it has work meanwhile.
const GPU_QUEUE: usize = 2;

/// A network on a device, which turns pictures of any size into features. Clones share it.
#[derive(Clone)]
pub struct Embedder {
    network: Arc<dyn Embed>,
    pretrained: Pretrained,
    weights: u64,
    precision: Precision,
    gpu_precision: GpuPrecision,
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
        Zoo::new(loader, device).embedder(network, file)
    }

    /// `network` is `pretrained`, and has just been taken from `weights`.
    pub(crate) fn new(network: Arc<dyn Embed>, pretrained: Pretrained, weights: &Weights) -> Self {
        let (precision, device) = (weights.precision, weights.device.clone());
        let gpu_precision = GpuPrecision::F32;
        Self { network, pretrained, weights: weights.hash(), precision, gpu_precision, device }
    }

    pub(crate) fn rounding_to(&self, gpu_precision: GpuPrecision) -> Self {
        Self { gpu_precision, ..self.clone() }
    }

    /// Which network this is.
    pub fn pretrained(&self) -> Pretrained {
        self.pretrained
    }

    /// A hash of the weights' values, whatever format they were stored in.
    pub fn weights(&self) -> u64 {
        self.weights
    }

    /// What its dense layers multiply in.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// What sets its features apart, in the name of a cache, from those in f32.
    pub fn rounding(&self) -> String {
        self.precision.suffix() + &self.gpu_precision.on(&self.device).suffix()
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
        self.pass_size() * if self.is_on_card() { GPU_QUEUE } else { 1 }
    }

    /// How many go through the network together.
    fn pass_size(&self) -> usize {
        self.network.batch_size() * batch_factor(&self.device)
    }

    fn is_on_card(&self) -> bool {
        batch_factor(&self.device) > 1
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
        self.batch_size() * if self.is_on_card() { 1 } else { 2 * rayon::current_num_threads() }
    }

    /// The features of `inputs`. Those of one image do not depend on the others.
    pub fn embed(&self, inputs: Vec<Input>) -> Result<Features> {
        let prepare = |Input(stage)| match stage {
            Stage::Picture(picture) => self.network.prepare(picture),
            Stage::Prepared(values) => values,
        };
        let images: Vec<_> = inputs.into_par_iter().map(prepare).collect();
        let batches: Vec<_> = images.chunks(self.pass_size()).collect();
        let embed = |batch: &&[Vec<f32>]| {
            let images = stack(batch, self.network.input(), &self.device);
            self.gpu_precision.scope(|| self.network.embed(images))
        };
        let features = drive(&self.device, || map_batches(&self.device, &batches, embed));
        let values = features.into_iter().map(fetch).collect::<Result<Vec<_>>>()?.concat();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite(self.pretrained));
        }
        Ok(Features::new(self.dimensions(), values))
    }
}
