//! A loaded network.

use std::sync::Arc;

use burn::tensor::Device;
use rayon::prelude::*;
use rwgan_base::Cache;
use rwgan_data::Picture;
use rwgan_kernels::{GpuPrecision, batch_factor, drive, map_batches};

use crate::networks::{Embed, fetch, stack};
use crate::weights::Weights;
use crate::{Error, Features, Precision, Pretrained, Result, Space};

/// A GPU is given so many batches before the first is read back, so that it has work meanwhile.
const GPU_QUEUE: usize = 2;

/// A network on a device, which turns pictures of any size into features. Clones share it.
#[derive(Clone)]
pub struct Embedder {
    network: Arc<dyn Embed>,
    space: Space,
    precision: Precision,
    gpu_precision: GpuPrecision,
    device: Device,
    /// Keeps its features, and monitors its work.
    pub(crate) cache: Cache,
}

/// An image on its way to a network.
pub(crate) enum Input {
    Picture(Picture),
    /// Resized and normalised.
    Prepared(Vec<f32>),
}

impl Embedder {
    /// `network` is `pretrained`, and has just been taken from `weights`.
    pub(crate) fn new(
        network: Arc<dyn Embed>,
        pretrained: Pretrained,
        weights: &Weights,
        cache: &Cache,
    ) -> Self {
        let (precision, device) = (weights.precision, weights.device.clone());
        let gpu_precision = GpuPrecision::F32;
        let (space, cache) =
            (Space { network: pretrained, weights: weights.hash() }, cache.clone());
        Self { network, space, precision, gpu_precision, device, cache }
    }

    pub(crate) fn rounding_to(&self, gpu_precision: GpuPrecision) -> Self {
        Self { gpu_precision, ..self.clone() }
    }

    /// Which network this is.
    pub fn pretrained(&self) -> Pretrained {
        self.space.network
    }

    /// The network and its weights.
    pub fn space(&self) -> Space {
        self.space
    }

    /// What its dense layers multiply in.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// What sets its features apart, in the name of a cache, from those in f32.
    pub(crate) fn rounding(&self) -> String {
        self.precision.suffix() + &self.gpu_precision.on(&self.device).suffix()
    }

    /// The side of the square that pictures are stretched to.
    pub fn side(&self) -> usize {
        self.network.input().width
    }

    /// The number of features.
    pub fn dimensions(&self) -> usize {
        self.network.dimensions()
    }

    /// How many go through the network together.
    fn pass_size(&self) -> usize {
        self.network.batch_size() * batch_factor(&self.device)
    }

    fn is_on_card(&self) -> bool {
        batch_factor(&self.device) > 1
    }

    /// Resizes a picture now, so that a large one takes little memory while it waits.
    pub(crate) fn prepare(&self, picture: Picture) -> Input {
        Input::Prepared(self.network.prepare(picture))
    }

    /// How many images keep a GPU, or every core, busy with passes.
    pub(crate) fn round_size(&self) -> usize {
        let passes = if self.is_on_card() { GPU_QUEUE } else { 2 * rayon::current_num_threads() };
        passes * self.pass_size()
    }

    /// The features of a few pictures, past the cache. Those of one do not depend on the others.
    pub fn embed(&self, pictures: impl IntoIterator<Item = Picture>) -> Result<Features> {
        let values = self.run(pictures.into_iter().map(Input::Picture).collect())?;
        Ok(Features::new(self.dimensions(), values))
    }

    pub(crate) fn run(&self, inputs: Vec<Input>) -> Result<Vec<f32>> {
        let prepare = |input| match input {
            Input::Picture(picture) => self.network.prepare(picture),
            Input::Prepared(values) => values,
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
            return Err(Error::NotFinite(self.pretrained()));
        }
        Ok(values)
    }
}
