//! The `[evaluation]` table.

use std::path::PathBuf;

use rwgan_data::Source;
use rwgan_features::Pretrained;
use serde::{Deserialize, Serialize};

use super::blank_is_none;

/// The `[evaluation]` table. None of it affects the weights.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// How often to evaluate, in steps, or 0 for never.
    pub every: u64,
    /// The network whose features are compared.
    pub features: Pretrained,
    /// Whether DINOv2-small sees images at 98 pixels instead of 224, for a fifth of the work.
    #[serde(default)]
    pub coarse: bool,
    /// A file to use instead of the network's published weights.
    #[serde(with = "blank_is_none")]
    pub weights: Option<PathBuf>,
    /// Images or `.npz` statistics to compare with, instead of the clean part of the data.
    #[serde(with = "blank_is_none")]
    pub reference: Option<Source>,
    /// How many samples are drawn, and the most reference images that are used.
    pub count: usize,
}

impl Evaluation {
    /// The network that `features` and `coarse` choose.
    pub fn network(&self) -> Pretrained {
        if self.coarse { Pretrained::Dinov2Coarse } else { self.features }
    }
}

impl Default for Evaluation {
    fn default() -> Self {
        Self {
            every: 0,
            features: Pretrained::default(),
            coarse: false,
            weights: None,
            reference: None,
            count: 10_000,
        }
    }
}
