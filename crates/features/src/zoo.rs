//! The networks of one job, each loaded when it is first asked for.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use burn::tensor::Device;
use rwgan_data::{ImageDims, Loader};

use crate::networks::Embed;
use crate::networks::dinov2::Dinov2;
use crate::networks::inception::Inception;
use crate::networks::resnet::{ResNet18, Trunk};
use crate::networks::siglip::ImageTower;
use crate::weights::Weights;
use crate::{Backbone, DigitClassifier, Embedder, Pretrained, Result, TokenBackbone};

/// A file of the user's, or else the published weights.
type Origin = Option<PathBuf>;

/// Pretrained networks on one device. Whoever asks for the same one shares it.
///
/// A network is freed when the zoo and all that took it from there are dropped.
pub struct Zoo {
    loader: Loader,
    device: Device,
    embedders: HashMap<(Pretrained, Origin), Embedder>,
    /// Each with the rest of its file, in case the last stage is wanted too.
    trunks: HashMap<Origin, (Arc<Trunk>, Weights)>,
}

impl Zoo {
    /// An empty one. `loader` downloads published weights, once.
    pub fn new(loader: &Loader, device: &Device) -> Self {
        let (loader, device) = (loader.clone(), device.clone());
        Self { loader, device, embedders: HashMap::new(), trunks: HashMap::new() }
    }

    /// The loader that it was made with.
    pub fn loader(&self) -> &Loader {
        &self.loader
    }

    /// The device that it was made for.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// `network` from a PyTorch or safetensors `file`, or else with its published weights.
    pub fn embedder(&mut self, network: Pretrained, file: Option<&Path>) -> Result<Embedder> {
        let key = (network, file.map(PathBuf::from));
        if let Some(embedder) = self.embedders.get(&key) {
            return Ok(embedder.clone());
        }
        let embedder = self.load(network, file)?;
        Ok(self.embedders.entry(key).or_insert(embedder).clone())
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

    /// DINOv2's tokens, likewise. `size` is a multiple of 14. It is loaded anew each time.
    pub fn token_backbone(
        &self,
        file: Option<&Path>,
        dims: ImageDims,
        size: usize,
    ) -> Result<TokenBackbone> {
        let weights = Weights::load(Pretrained::Dinov2Coarse, file, &self.loader, &self.device)?;
        TokenBackbone::load(weights, dims, size)
    }

    fn load(&mut self, network: Pretrained, file: Option<&Path>) -> Result<Embedder> {
        let build: fn(&mut Weights) -> Result<Arc<dyn Embed>> = match network {
            Pretrained::Inception => |weights| Ok(Arc::new(Inception::load(weights)?)),
            Pretrained::Dinov2(_) => |weights| Ok(Arc::new(Dinov2::load(weights, 224)?)),
            Pretrained::Dinov2Coarse => |weights| Ok(Arc::new(Dinov2::load(weights, 98)?)),
            Pretrained::Siglip => |weights| Ok(Arc::new(ImageTower::load(weights)?)),
            Pretrained::Digits => |weights| Ok(Arc::new(DigitClassifier::load(weights)?)),
            Pretrained::ResNet18 => {
                let (trunk, weights) = self.trunk(file)?;
                let whole = Arc::new(ResNet18::load(trunk.clone(), weights)?);
                return Ok(Embedder::new(whole, network, weights));
            }
        };
        let mut weights = Weights::load(network, file, &self.loader, &self.device)?;
        let loaded = build(&mut weights)?;
        let (found, expected) = (loaded.dimensions(), network.dimensions());
        if file.is_none() && found != expected {
            return weights.refuse(format!("it has {found} features, not {expected}; remove it"));
        }
        Ok(Embedder::new(loaded, network, &weights))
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
