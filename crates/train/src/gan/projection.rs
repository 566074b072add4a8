//! The frozen networks of a projected critic, and the views of an image that they give it.

use burn::tensor::Tensor;
use rwgan_data::Aspect;
use rwgan_features::{Backbone, TokenBackbone, Zoo};
use rwgan_kernels::{concatenate, split};
use rwgan_model::{CriticKind, Mixer, Random, TokenMixer};

use crate::config::Config;
use crate::error::{Error, Result};

const NEEDS_RESNET: &str =
    "The projected critic needs them; projection.weights can name their file";
const NEEDS_DINOV2: &str = "The ensemble critic needs them; projection.dinov2 can name their file";

pub(super) struct Projection {
    whole: Backbone,
    mixer: Mixer,
    /// The same network, for crops of images that are too large to be seen whole.
    crops: Option<Backbone>,
    tokens: Option<(TokenBackbone, TokenMixer)>,
}

impl Projection {
    pub(super) fn load(config: &Config, zoo: &mut Zoo) -> Result<Self> {
        let (Config { model, data, projection, .. }, dims) = (config, config.dims());
        zoo.set_precision(config.precision, config.gpu_precision);
        let mut random = Random::new(config.seed, "mixer", 0);
        let mixer = Mixer::new(model, data.size, &mut random, zoo.device());
        let mut resnet = |dims| {
            zoo.backbone(projection.weights.as_deref(), dims, mixer.size())
                .map_err(Error::with_fix(NEEDS_RESNET))
        };
        let whole = resnet(dims)?;
        let crop = Aspect::SQUARE.dims(mixer.size(), data.channels);
        let crops = model.sees_crops(data.size).then(|| resnet(crop)).transpose()?;
        let tokens = (model.critic == CriticKind::Ensemble).then(|| {
            let backbone =
                zoo.token_backbone(projection.dinov2.as_deref(), dims, TokenMixer::SIZE)?;
            let mixer = TokenMixer::new(model, backbone.width(), &mut random, zoo.device());
            Ok((backbone, mixer))
        });
        Ok(Self {
            whole,
            mixer,
            crops,
            tokens: tokens
                .transpose()
                .map_err(Error::with_fix::<rwgan_features::Error>(NEEDS_DINOV2))?,
        })
    }

    /// The side of the crops that it sees, if it does.
    pub(super) fn crop_side(&self) -> Option<usize> {
        self.crops.as_ref().map(|_| self.mixer.size())
    }

    /// The features of `changed` images and their `crops`, in the order of the critic's heads.
    pub(super) fn features(&self, changed: Tensor<4>, crops: Option<Tensor<4>>) -> Tensor<4> {
        let stages = match self.crops.as_ref().zip(crops) {
            None => self.mixer.apply(self.whole.maps(changed.clone())),
            Some((backbone, crops)) => {
                let both = self.mixer.apply(self.whole.maps_with(changed.clone(), backbone, crops));
                concatenate(split(both, 0, &[changed.dims()[0]; 2]), 2)
            }
        };
        let Some((backbone, mixer)) = &self.tokens else { return stages };
        let tokens = mixer.apply(backbone.tokens(changed));
        concatenate([stages.flatten(1, 3), tokens], 1).unsqueeze_dims(&[1, 2])
    }

    /// A hash of the weights of each network, end to end.
    pub(super) fn fingerprint(&self) -> String {
        let transformer = self.tokens.as_ref().map(|(backbone, _)| backbone.weights());
        [self.whole.weights()]
            .into_iter()
            .chain(transformer)
            .map(|hash| format!("{hash:016x}"))
            .collect()
    }
}
