//! The file of all the state of a run at one step.

use std::path::Path;

use rwgan_data::Mixture;
use serde::{Deserialize, Serialize};

use super::Classes;
use super::tensors::{Header, Stored, Tensors};
use crate::config::{Config, Document};
use crate::error::{Error, Result};

/// What a checkpoint holds beside its tensors. Random state is not needed: it follows from `step`.
#[derive(Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) step: u64,
    /// The resolved config, as TOML.
    pub(crate) config: String,
    pub(crate) data: DataIdentity,
    /// The losses since the last line of the log.
    #[serde(rename = "tally")]
    pub(crate) sums: LossSums,
    /// Absent in version 1, as are the averaged critic's weights.
    #[serde(default, rename = "judge")]
    pub(crate) outliers: Option<OutlierState>,
    /// A hash of a projected critic's frozen weights, which are not stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) projection: Option<String>,
    /// New in version 3.
    #[serde(default, skip_serializing_if = "Classes::is_empty")]
    pub(crate) classes: Classes,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct OutlierState {
    /// How many critics are in the averaged one.
    pub(crate) critics: u64,
    /// The index of each dropped image, and how far above the median it then scored.
    pub(crate) dropped: Vec<(usize, f32)>,
}

impl Header for State {
    const FORMAT: &'static str = "checkpoint";
    const VERSION: u32 = 4;
}

/// Sums of the losses since the last line. Checkpoints hold it, so a resumed run logs the same.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LossSums {
    pub(crate) steps: u64,
    #[serde(rename = "score")]
    pub(crate) objective: f64,
    pub(crate) penalty: f64,
    pub(crate) generator: f64,
}

/// Enough to tell whether the training images have changed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct DataIdentity {
    pub(crate) images: usize,
    fingerprint: String,
}

impl DataIdentity {
    pub(crate) fn of(data: &Mixture) -> Self {
        Self { images: data.len(), fingerprint: format!("{:032x}", data.fingerprint()) }
    }
}

/// A checkpoint in memory.
pub(crate) struct Checkpoint {
    pub(crate) state: State,
    pub(crate) config: Config,
    pub(crate) tensors: Tensors,
}

impl Checkpoint {
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        self.tensors.save(path, &self.state)
    }

    pub(crate) fn load(path: &Path) -> Result<Self> {
        Stored::open(path)?.try_into()
    }
}

impl TryFrom<Stored> for Checkpoint {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self> {
        let (state, tensors) = stored.into_parts::<State>()?;
        let config = Document::parse("its config", &state.config)
            .and_then(|document| document.stored().resolve());
        // The checksum has passed, so the config was valid for the release that wrote it.
        let config =
            config.map_err(|cause| Error::NewerConfig { path: tensors.path.clone(), cause })?;
        Ok(Self { config, state, tensors })
    }
}
