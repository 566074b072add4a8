//! What every image passes on its way to the critic: augmentation, then for a projected critic the
//! frozen networks.

use std::ops::Range;

use burn::tensor::Tensor;
use rwgan_features::Zoo;
use rwgan_kernels::concatenate;
use rwgan_model::{Augmentation, Change, Changes};

use super::projection::Projection;
use crate::config::{Config, ConfigError};
use crate::device::transfer::upload;
use crate::distributed::{BatchSplit, Rows};
use crate::error::Result;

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
    pub(super) changes: Changes,
    pub(super) classes: Option<Tensor<2>>,
}

pub(crate) struct Preprocessor {
    /// Those of the images.
    sides: [usize; 2],
    projection: Option<Projection>,
}

impl Preprocessor {
    pub(crate) fn new(config: &Config, zoo: &mut Zoo) -> Result<Self> {
        let projection = config.model.critic.is_projected().then(|| Projection::load(config, zoo));
        let dims = config.dims();
        Ok(Self { sides: [dims.height, dims.width], projection: projection.transpose()? })
    }

    /// What `changes` do under `augmentation`.
    pub(super) fn plan(&self, augmentation: Augmentation, changes: &[Change]) -> Changes<Vec<f32>> {
        augmentation.plan(
            changes,
            self.sides,
            self.projection.as_ref().and_then(Projection::crop_side),
        )
    }

    /// Data, in training, a micro-batch at a time.
    pub(super) fn data(&self, images: &Tensor<4>, showing: &Showing, split: &BatchSplit) -> Seen {
        Seen::cat(split.map(|rows| self.see(images.rows(rows), &showing.rows(rows))))
    }

    /// Images without augmentation, to rank them.
    pub(crate) fn unchanged(&self, images: Tensor<4>, classes: Option<Tensor<2>>) -> Seen {
        let changes = self.plan(Augmentation::default(), &vec![Change::MIDDLE; images.dims()[0]]);
        let changes = changes.map(&mut |values| upload(values, &images.device()));
        self.see(images, &Showing { changes, classes })
    }

    pub(super) fn see(&self, images: Tensor<4>, showing: &Showing) -> Seen {
        let (changed, crops) = showing.changes.apply(images);
        let view = match &self.projection {
            Some(projection) => projection.features(changed, crops),
            None => changed,
        };
        Seen { view, classes: showing.classes.clone() }
    }

    /// A hash of the frozen networks' weights, if there are any.
    pub(crate) fn fingerprint(&self) -> Option<String> {
        self.projection.as_ref().map(Projection::fingerprint)
    }

    /// Refuses weights whose fingerprint is not the one `expected`, which is that of `whose`.
    pub(crate) fn check(&self, expected: Option<&str>, whose: &str) -> Result<()> {
        let own = self.fingerprint();
        let resnet = |hashes: Option<&str>| hashes.map(|it| String::from_iter(it.chars().take(16)));
        let key = match own.as_deref() {
            own if own == expected => return Ok(()),
            own if resnet(own) == resnet(expected) => "projection.dinov2",
            _ => "projection.weights",
        };
        Err(ConfigError::key(key, format!("names other weights than {whose}; use the same file"))
            .into())
    }
}

impl Seen {
    /// The rows of all `parts`, end to end.
    pub(super) fn cat(parts: Vec<Self>) -> Self {
        let (views, classes): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|it| (it.view, it.classes)).unzip();
        let classes: Option<Vec<_>> = classes.into_iter().collect();
        Self { view: concatenate(views, 0), classes: classes.map(|rows| concatenate(rows, 0)) }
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
        Self { changes: self.changes.rows(range), classes: self.classes.rows(range) }
    }
}
