//! What every image passes on its way to the critic: augmentation, then for a projected critic the
//! frozen network.

use std::ops::Range;

use burn::tensor::Tensor;
use rwgan_features::{Backbone, Zoo};
use rwgan_model::{Augmentation, Change, CriticKind, Mixer, Random};

use crate::config::{Config, ConfigError};
use crate::distributed::{BatchSplit, Rows};
use crate::error::{Error, Result};

/// Images as the critic takes them. Only a [`Preprocessor`] makes them from images.
#[derive(Clone)]
pub(crate) struct Seen {
    /// Their pixels, or their features for a projected critic.
    pub(super) view: Tensor<4>,
    /// The class that each is said to be of, as a one-hot row.
    pub(super) classes: Option<Tensor<2>>,
}

/// How each image of a batch is shown to the critic.
pub(super) struct Showing {
    pub(super) changes: Vec<Change>,
    pub(super) classes: Option<Tensor<2>>,
}

pub(crate) struct Preprocessor {
    augmentation: Augmentation,
    projection: Option<(Backbone, Mixer)>,
}

impl Preprocessor {
    pub(crate) fn new(config: &Config, zoo: &mut Zoo) -> Result<Self> {
        let load = || {
            let mut random = Random::new(config.seed, "mixer", 0);
            let mixer = Mixer::new(&config.model, config.data.size, &mut random, zoo.device());
            let file = config.projection.weights.as_deref();
            let backbone = zoo.backbone(file, config.shape(), mixer.size());
            backbone.map(|backbone| (backbone, mixer)).map_err(Error::Projection)
        };
        let projection = (config.model.critic == CriticKind::Projected).then(load).transpose()?;
        Ok(Self { augmentation: config.augment, projection })
    }

    /// Data, in training, a micro-batch at a time.
    pub(super) fn data(&self, images: &Tensor<4>, showing: &Showing, split: &BatchSplit) -> Seen {
        Seen::cat(split.map(|rows| {
            let Showing { changes, classes } = showing.rows(rows);
            self.unchanged(self.augmentation.apply(images.rows(rows), &changes), classes)
        }))
    }

    /// Samples, in training.
    pub(super) fn samples(
        &self,
        images: Tensor<4>,
        Showing { changes, classes }: &Showing,
    ) -> Seen {
        self.unchanged(self.augmentation.for_samples().apply(images, changes), classes.clone())
    }

    /// Images without augmentation, to rank them.
    pub(crate) fn unchanged(&self, images: Tensor<4>, classes: Option<Tensor<2>>) -> Seen {
        let view = match &self.projection {
            Some((backbone, mixer)) => mixer.apply(backbone.maps(images)),
            None => images,
        };
        Seen { view, classes }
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

impl Seen {
    /// The rows of all `parts`, end to end.
    pub(super) fn cat(parts: Vec<Self>) -> Self {
        let (views, classes): (_, Vec<_>) =
            parts.into_iter().map(|it| (it.view, it.classes)).unzip();
        let classes: Option<_> = classes.into_iter().collect();
        Self { view: Tensor::cat(views, 0), classes: classes.map(|rows| Tensor::cat(rows, 0)) }
    }

    /// The same values, outside of any graph.
    pub(super) fn constant(&self) -> Self {
        Self { view: self.view.clone().inner(), classes: self.classes.clone() }
    }
}

impl Rows for Seen {
    fn rows(&self, range: &Range<usize>) -> Self {
        Self { view: self.view.rows(range), classes: self.classes.rows(range) }
    }
}

impl Rows for Showing {
    fn rows(&self, range: &Range<usize>) -> Self {
        Self { changes: self.changes[range.clone()].into(), classes: self.classes.rows(range) }
    }
}
