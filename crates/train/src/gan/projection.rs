//! The frozen networks of a projected critic, and the views of an image that they give it.

use burn::tensor::Tensor;
use rwgan_data::Aspect;
use rwgan_features::{Backbone, TokenBackbone, Zoo};
use rwgan_kernels::concatenate;
use rwgan_model::{Augmentation, Change, CriticKind, Mixer, Random, Thumbnail, TokenMixer};

use crate::config::Config;
use crate::error::{Error, Result};

pub(super) struct Projection {
    whole: Backbone,
    mixer: Mixer,
    /// The same network, for crops of images that are too large to be seen whole.
    crops: Option<Backbone>,
    ensemble: Option<Ensemble>,
}

/// The views that only the ensemble has.
struct Ensemble {
    transformer: TokenBackbone,
    mixer: TokenMixer,
    thumbnail: Thumbnail,
}

impl Projection {
    pub(super) fn load(config: &Config, zoo: &mut Zoo) -> Result<Self> {
        let (Config { model, data, projection, .. }, dims) = (config, config.dims());
        let mut random = Random::new(config.seed, "mixer", 0);
        let mixer = Mixer::new(model, data.size, &mut random, zoo.device());
        let mut resnet = |dims| {
            zoo.backbone(projection.weights.as_deref(), dims, mixer.size())
                .map_err(Error::Projection)
        };
        let whole = resnet(dims)?;
        let crop = Aspect::SQUARE.dims(mixer.size(), data.channels);
        let crops = model.sees_crops(data.size).then(|| resnet(crop)).transpose()?;
        let ensemble = (model.critic == CriticKind::Ensemble).then(|| {
            let transformer =
                zoo.token_backbone(projection.dinov2.as_deref(), dims, TokenMixer::size());
            transformer.map_err(Error::Tokens).map(|transformer| Ensemble {
                mixer: TokenMixer::new(model, transformer.width(), &mut random, zoo.device()),
                thumbnail: Thumbnail::new([dims.height, dims.width, dims.channels], zoo.device()),
                transformer,
            })
        });
        Ok(Self { whole, mixer, crops, ensemble: ensemble.transpose()? })
    }

    /// The features of `images` under one of `changes` each, in the order of the critic's heads.
    pub(super) fn features(
        &self,
        images: Tensor<4>,
        augmentation: Augmentation,
        changes: &[Change],
    ) -> Tensor<4> {
        let changed = augmentation.apply(images.clone(), changes);
        let mut stages = self.mixer.apply(self.whole.maps(changed.clone()));
        if let Some(backbone) = &self.crops {
            let crops = augmentation.crop(images.clone(), changes, self.mixer.size());
            stages = concatenate([stages, self.mixer.apply(backbone.maps(crops))], 2);
        }
        let Some(Ensemble { transformer, mixer, thumbnail }) = &self.ensemble else {
            return stages;
        };
        // It is there to judge colours, so they must be the image's own.
        let thumbnails = augmentation.only_mirroring().apply(thumbnail.apply(images), changes);
        if rwgan_kernels::knob("TOK", 1.0) == 0.0 {
            return concatenate::<2, 2>([stages.flatten(1, 3), thumbnails.flatten(1, 3)], 1)
                .unsqueeze_dims(&[1, 2]);
        }
        let tokens = mixer.apply(transformer.tokens(changed));
        concatenate([stages.flatten(1, 3), tokens, thumbnails.flatten(1, 3)], 1)
            .unsqueeze_dims(&[1, 2])
    }

    /// A hash of the weights of each network, end to end.
    pub(super) fn fingerprint(&self) -> String {
        let transformer = self.ensemble.as_ref().map(|it| it.transformer.weights());
        [self.whole.weights()]
            .into_iter()
            .chain(transformer)
            .map(|hash| format!("{hash:016x}"))
            .collect()
    }
}
