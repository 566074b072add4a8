//! The networks of one job, each loaded when it is first asked for.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use burn::tensor::Device;
use rwgan_base::Cache;
use rwgan_data::{ImageDims, Loader};
use rwgan_kernels::GpuPrecision;

use crate::networks::Embed;
use crate::networks::dinov2::Dinov2;
use crate::networks::inception::Inception;
use crate::networks::resnet::{ResNet18, Trunk};
use crate::networks::siglip::ImageTower;
use crate::weights::Weights;
use crate::{Backbone, DigitClassifier, Embedder, Precision, Pretrained, Result, TokenBackbone};

/// A file of the user's, or else the published weights.
type Origin = Option<PathBuf>;

/// Pretrained networks on one device. Whoever asks for the same one shares it.
///
/// A network is freed when the zoo and all that took it from there are dropped.
pub struct Zoo {
    loader: Loader,
    device: Device,
    precision: Precision,
    gpu_precision: GpuPrecision,
    embedders: HashMap<(Pretrained, Origin, Precision), Embedder>,
    /// Each with the rest of its file, in case the last stage is wanted too.
    trunks: HashMap<Origin, (Arc<Trunk>, Weights)>,
    /// DINOv2-small, which the screen and the ensemble critic share.
    transformers: HashMap<(Origin, Precision), (Dinov2, Weights)>,
}

impl Zoo {
    /// An empty one. `loader` downloads published weights, once.
    pub fn new(loader: &Loader, device: &Device) -> Self {
        let (loader, device) = (loader.clone(), device.clone());
        Self {
            loader,
            device,
            precision: Precision::F32,
            gpu_precision: GpuPrecision::F32,
            embedders: HashMap::new(),
            trunks: HashMap::new(),
            transformers: HashMap::new(),
        }
    }

    /// The loader that it was made with.
    pub fn loader(&self) -> &Loader {
        &self.loader
    }

    /// The device that it was made for.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Chooses the precision of the coarse DINOv2, SigLIP's image tower and ResNet-18, when they are
    /// next asked for. It is `f32` at first, and always for the other networks.
    ///
    /// Embedders take TF32 in place of bf16, so that every job screens an image alike.
    pub fn set_precision(&mut self, precision: Precision, gpu_precision: GpuPrecision) {
        self.precision = precision.on(&self.device);
        self.gpu_precision = gpu_precision.at_least_tf32();
    }

    /// `network` from a PyTorch or safetensors `file`, or else with its published weights.
    pub fn embedder(&mut self, network: Pretrained, file: Option<&Path>) -> Result<Embedder> {
        let key = (network, file.map(PathBuf::from), self.precision_of(network));
        if !self.embedders.contains_key(&key) {
            let embedder = self.load(network, file)?;
            self.embedders.insert(key.clone(), embedder);
        }
        let may_round =
            matches!(network, Pretrained::Dinov2Coarse | Pretrained::Siglip | Pretrained::ResNet18);
        Ok(self.embedders[&key].rounding_to(if may_round {
            self.gpu_precision
        } else {
            GpuPrecision::F32
        }))
    }

    /// ResNet-18's backbone, likewise. Images of `dims` are stretched to a square of `size` for it.
    pub fn backbone(
        &mut self,
        file: Option<&Path>,
        dims: ImageDims,
        size: usize,
    ) -> Result<Backbone> {
        let (trunk, weights) = self.trunk(file)?;
        Ok(Backbone::new(trunk.clone(), dims, size, &weights.device))
    }

    /// DINOv2's tokens, likewise. `size` is a multiple of 14.
    pub fn token_backbone(
        &mut self,
        file: Option<&Path>,
        dims: ImageDims,
        size: usize,
    ) -> Result<TokenBackbone> {
        let (network, weights) = self.transformer(file)?;
        Ok(TokenBackbone::new(network.resized(size), weights, dims))
    }

    fn load(&mut self, network: Pretrained, file: Option<&Path>) -> Result<Embedder> {
        let cache = &self.loader.storage().clone();
        let build: fn(&mut Weights) -> Result<Arc<dyn Embed>> = match network {
            Pretrained::Inception => |weights| Ok(Arc::new(Inception::load(weights)?)),
            Pretrained::Dinov2(_) => |weights| Ok(Arc::new(Dinov2::load(weights, 224)?)),
            Pretrained::Dinov2Coarse => {
                let (coarse, weights) = self.transformer(file)?;
                return checked(Arc::new(coarse.clone()), network, file, weights, cache);
            }
            Pretrained::Siglip => |weights| Ok(Arc::new(ImageTower::load(weights)?)),
            Pretrained::Digits => |weights| Ok(Arc::new(DigitClassifier::load(weights)?)),
            Pretrained::ResNet18 => {
                let (trunk, weights) = self.trunk(file)?;
                let whole = Arc::new(ResNet18::load(trunk.clone(), weights)?);
                return Ok(Embedder::new(whole, network, weights, cache));
            }
        };
        let mut weights = Weights::load(network, file, &self.loader, &self.device)?;
        weights.precision = self.precision_of(network);
        checked(build(&mut weights)?, network, file, &weights, cache)
    }

    /// Published metrics need floats, and ResNet-18 has no dense layer.
    fn precision_of(&self, network: Pretrained) -> Precision {
        match network {
            Pretrained::Dinov2Coarse | Pretrained::Siglip => self.precision,
            _ => Precision::F32,
        }
    }

    fn transformer(&mut self, file: Option<&Path>) -> Result<&mut (Dinov2, Weights)> {
        Ok(match self.transformers.entry((file.map(PathBuf::from), self.precision)) {
            Entry::Occupied(loaded) => loaded.into_mut(),
            Entry::Vacant(place) => {
                let mut weights =
                    Weights::load(Pretrained::Dinov2Coarse, file, &self.loader, &self.device)?;
                weights.precision = self.precision;
                place.insert((Dinov2::load(&mut weights, 98)?, weights))
            }
        })
    }

    fn trunk(&mut self, file: Option<&Path>) -> Result<&mut (Arc<Trunk>, Weights)> {
        Ok(match self.trunks.entry(file.map(PathBuf::from)) {
            Entry::Occupied(loaded) => loaded.into_mut(),
            Entry::Vacant(place) => {
                let mut weights =
                    Weights::load(Pretrained::ResNet18, file, &self.loader, &self.device)?;
                place.insert((Arc::new(Trunk::load(&mut weights)?), weights))
            }
        })
    }
}

/// Published weights must give the features that `network` is known for. A `file` may give others.
fn checked(
    loaded: Arc<dyn Embed>,
    network: Pretrained,
    file: Option<&Path>,
    weights: &Weights,
    cache: &Cache,
) -> Result<Embedder> {
    let (found, expected) = (loaded.dimensions(), network.dimensions());
    if file.is_none() && found != expected {
        return weights.refuse(format!("it has {found} features, not {expected}; remove it"));
    }
    Ok(Embedder::new(loaded, network, weights, cache))
}
