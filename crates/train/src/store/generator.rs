//! The files that hold a generator: its own, and a checkpoint.

use std::path::Path;

use rwgan_data::{Aspect, Fit, ImageDims, RunFolder, limits};
use rwgan_model::{Architecture, Networks};
use serde::{Deserialize, Serialize};

use super::Classes;
use super::checkpoint::{Checkpoint, State};
use super::tensors::{Header, Stored, Tensors, damaged};
use crate::config::{Config, Data};
use crate::error::{Error, Result};

/// The header of a generator's file.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) model: Architecture,
    size: usize,
    channels: usize,
    /// New in version 4.
    #[serde(default, skip_serializing_if = "is_default")]
    aspect: Aspect,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) fit: Fit,
    pub(crate) step: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) best: Option<BestDistance>,
    #[serde(default, skip_serializing_if = "Classes::is_empty")]
    pub(crate) classes: Classes,
}

/// The distance that made a generator the best of its run.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct BestDistance {
    pub(crate) fid: f64,
    /// Equal for two distances exactly when they can be compared.
    pub(crate) basis: String,
}

impl Header for Description {
    const FORMAT: &'static str = "generator";
    const VERSION: u32 = 4;
}

impl Description {
    pub(crate) fn new(config: &Config, step: u64, classes: Classes) -> Self {
        let Data { size, channels, aspect, fit, .. } = config.data;
        Self { model: config.model.clone(), size, channels, aspect, fit, step, best: None, classes }
    }

    pub(crate) fn dims(&self) -> ImageDims {
        self.aspect.dims(self.size, self.channels)
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Either kind of file, in memory.
pub(crate) struct ModelFile {
    pub(crate) description: Description,
    pub(crate) tensors: Tensors,
    /// Only a checkpoint has this, and a critic.
    pub(crate) training: Option<Training>,
}

/// How a checkpoint's networks were trained.
pub(crate) struct Training {
    pub(crate) config: Config,
    /// A hash of a projected critic's frozen weights.
    pub(crate) projection: Option<String>,
}

impl ModelFile {
    /// Opens a file, or the generator of a run directory.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = if path.is_dir() { path.join(RunFolder::GENERATOR) } else { path.into() };
        if path.is_dir() && !file.exists() {
            let reason = "it has no generator.safetensors, which a run writes at each checkpoint";
            return Err(Error::NotAModel { path: path.into(), reason });
        }
        let stored = Stored::open(&file)?;
        if stored.holds::<State>() {
            return Checkpoint::try_from(stored).map(Self::from);
        }
        let (description, tensors) = stored.into_parts::<Description>()?;
        description.dims().check().map_err(|error| damaged(&file, error))?;
        if description.classes.len() > limits::CLASSES {
            return Err(damaged(&file, "it has too many classes"));
        }
        Ok(Self { description, tensors, training: None })
    }

    /// Its networks, if they had so many `classes`.
    pub(crate) fn networks(&self, classes: usize) -> Result<Networks> {
        let ImageDims { height, width, channels, .. } = self.description.dims();
        let networks = self.description.model.networks_for([height, width, channels], classes);
        networks.map_err(|error| damaged(&self.tensors.path, error))
    }

    /// What the names begin with of the generator that was being trained, and of the one to sample.
    pub(crate) fn generator_prefixes(&self) -> (&'static str, &'static str) {
        match &self.training {
            Some(training) if training.config.train.average > 0.0 => ("generator.", "average."),
            Some(_) => ("generator.", "generator."),
            None => ("", ""),
        }
    }
}

impl From<Checkpoint> for ModelFile {
    fn from(Checkpoint { state, config, tensors }: Checkpoint) -> Self {
        let description = Description::new(&config, state.step, state.classes);
        let training = Some(Training { config, projection: state.projection });
        Self { description, tensors, training }
    }
}
