//! The `[screen]` table.

use std::path::PathBuf;

use rwgan_data::Source;
use rwgan_features::Pretrained;
use serde::{Deserialize, Serialize};

use super::{auto_is_none, blank_is_none};

/// The `[screen]` table: leaving out what does not belong, before training.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Screen {
    /// Whether to screen. A config that has the table does, unless it says otherwise.
    pub enabled: bool,
    /// Images that are known to belong.
    #[serde(with = "blank_is_none")]
    pub trusted: Option<Source>,
    /// The share of the images to leave out, or `None` to let the screen decide.
    #[serde(with = "auto_is_none")]
    pub share: Option<f64>,
    /// A folder to take the networks from, instead of downloading them.
    #[serde(with = "blank_is_none")]
    pub weights: Option<PathBuf>,
}

impl Screen {
    /// The weights of `network`, if they are to come from a folder.
    pub(crate) fn file(&self, network: Pretrained) -> Option<PathBuf> {
        self.weights.as_ref().map(|folder| network.file_in(folder))
    }
}
