//! A loaded network.

use std::path::Path;

use burn::tensor::Device;
use rwgan_data::{Loader, Picture};
use rwgan_features::{Embedder, Input, Pretrained, Zoo};

use crate::{Dinov2Size, Error, Features, Network, Result, Space, Statistics, features_named};

/// A network on a device, which turns pictures of any size into features.
pub struct Extractor {
    pub(crate) embedder: Embedder,
}

impl Extractor {
    /// The `digits` network, which needs no file.
    pub fn digits(device: &Device) -> Self {
        Self::load(Network::Digits, None, &Loader::default(), device)
            .expect("the embedded weights fit")
    }

    /// Loads `network` from a PyTorch or safetensors file, or else with its published weights,
    /// which `loader` downloads once.
    pub fn load(
        network: Network,
        file: Option<&Path>,
        loader: &Loader,
        device: &Device,
    ) -> Result<Self> {
        Self::from_zoo(network.into(), file, &mut Zoo::new(loader, device))
    }

    /// As [`Self::load`], for DINOv2-small on images of 98 pixels. That is a fifth of the work,
    /// and a [space](Self::origin) of its own.
    pub fn coarse(file: Option<&Path>, loader: &Loader, device: &Device) -> Result<Self> {
        Self::from_zoo(Pretrained::Dinov2Coarse, file, &mut Zoo::new(loader, device))
    }

    /// As [`Self::load`], sharing the network with whatever else takes it from `zoo`.
    pub fn from_zoo(pretrained: Pretrained, file: Option<&Path>, zoo: &mut Zoo) -> Result<Self> {
        features_named(&pretrained.to_string())?;
        Ok(Self { embedder: zoo.embedder(pretrained, file).map_err(Error::of(pretrained))? })
    }

    /// The network and its weights.
    pub fn origin(&self) -> Space {
        match (self.embedder.pretrained(), self.embedder.weights()) {
            // The coarse network reads the same file, but resizes its position embeddings otherwise.
            (Pretrained::Dinov2Coarse, weights) => {
                Space { network: Pretrained::Dinov2(Dinov2Size::Small), weights: !weights }
            }
            (network, weights) => Space { network, weights },
        }
    }

    /// The number of features.
    pub fn dimensions(&self) -> usize {
        self.embedder.dimensions()
    }

    /// Refuses statistics that are known to be of other features.
    pub fn check(&self, statistics: &Statistics) -> Result<()> {
        statistics.check_against(Some(self.origin()), self.dimensions())
    }

    /// The features of each picture.
    pub fn features(&self, pictures: impl IntoIterator<Item = Picture>) -> Result<Features> {
        self.embedder.features(pictures).map_err(Error::of(self.embedder.pretrained()))
    }

    /// The features of `inputs`, a batch at a time.
    pub(crate) fn batches(
        &self,
        mut inputs: impl Iterator<Item = Result<Input>>,
    ) -> impl Iterator<Item = Result<Features>> {
        let embed =
            |batch| self.embedder.embed(batch).map_err(Error::of(self.embedder.pretrained()));
        std::iter::from_fn(move || {
            let batch =
                inputs.by_ref().take(self.embedder.batch_size()).collect::<Result<Vec<_>>>();
            match batch {
                Ok(batch) if batch.is_empty() => None,
                batch => Some(batch.and_then(embed)),
            }
        })
    }
}
