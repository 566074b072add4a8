//! What every image passes on its way to the critic: augmentation, then for a projected critic the
//! frozen network.

use std::ops::Range;

use burn::tensor::{Device, Tensor};
use rwgan_data::Loader;
use rwgan_features::Backbone;
use rwgan_model::{Augmentation, Change, CriticKind, Mixer, Random};

use crate::config::ConfigError;
use crate::distributed::Rows;
use crate::{Config, Error, Gan, Result};

/// Images as the critic takes them. Only a [`Preprocessor`] makes them from images.
#[derive(Clone)]
pub(crate) struct Seen(pub(super) Tensor<4>);

pub(crate) struct Preprocessor {
    augmentation: Augmentation,
    projection: Option<(Backbone, Mixer)>,
}

/// Downloads the pretrained weights that the critic of `config` needs, if any, and checks them.
///
/// [`Gan::new`] does so too, but with [`Loader::default`], which shows no progress.
pub fn fetch_weights(config: &Config, loader: &Loader) -> Result<()> {
    Preprocessor::new(config, loader, &Device::flex()).map(drop)
}

impl Preprocessor {
    pub(super) fn new(config: &Config, loader: &Loader, device: &Device) -> Result<Self> {
        let load = || {
            let mut random = Random::new(config.seed, "mixer", 0);
            let mixer = Mixer::new(&config.model, config.data.size, &mut random, device);
            let file = config.projection.weights.as_deref();
            let backbone = Backbone::load(file, config.shape(), mixer.size(), loader, device);
            backbone.map(|backbone| (backbone, mixer)).map_err(Error::Projection)
        };
        let projection = (config.model.critic == CriticKind::Projected).then(load).transpose()?;
        Ok(Self { augmentation: config.augment, projection })
    }

    /// Data, in training.
    pub(super) fn data(&self, images: Tensor<4>, changes: &[Change]) -> Seen {
        self.unchanged(self.augmentation.apply(images, changes))
    }

    /// Samples, in training.
    pub(super) fn samples(&self, images: Tensor<4>, changes: &[Change]) -> Seen {
        self.unchanged(self.augmentation.for_samples().apply(images, changes))
    }

    /// Images without augmentation, to rank them.
    pub(crate) fn unchanged(&self, images: Tensor<4>) -> Seen {
        Seen(match &self.projection {
            Some((backbone, mixer)) => mixer.apply(backbone.maps(images)),
            None => images,
        })
    }

    /// A hash of the frozen network's weights, if there is one.
    pub(crate) fn fingerprint(&self) -> Option<String> {
        self.projection.as_ref().map(|(backbone, _)| format!("{:016x}", backbone.weights()))
    }

    /// The error for weights whose fingerprint is not that of `whose`.
    pub(crate) fn mismatch(whose: &str) -> Error {
        let message = format!("names other weights than {whose}; use the same file");
        ConfigError::key("projection.weights", message).into()
    }
}

impl Gan {
    /// The augmentation of this process's rows at this step, for one `purpose`.
    pub(super) fn changes(&self, purpose: &str) -> Vec<Change> {
        // The rows before these are drawn too, so that a batch is the same however it is divided.
        let (mut random, rows) = (Random::new(self.config.seed, purpose, self.steps), self.rows());
        Vec::from_iter((0..rows.end).map(|_| Change::draw(&mut random))).split_off(rows.start)
    }
}

impl Rows for Seen {
    fn rows(&self, range: &Range<usize>) -> Self {
        Self(self.0.rows(range))
    }
}
