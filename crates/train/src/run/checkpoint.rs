//! All the state of a run at one step.

use std::path::Path;
use std::slice;

use burn::tensor::Device;
use rwgan_data::Mixture;
use rwgan_model::Slot;
use serde::{Deserialize, Serialize};

use super::log::LossSums;
use crate::config::Document;
use crate::gan::Preprocessor;
use crate::outliers::{AveragedCritic, Dropped};
use crate::store::tensors::{Header, Stored, Tensors};
use crate::{Classes, Config, Error, Gan, Learner, Result};

/// What the names of the averaged critic's tensors begin with.
const AVERAGED_CRITIC: &str = "judge.";

/// What a checkpoint holds beside its tensors. Random state is not needed: it follows from `step`.
#[derive(Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) step: u64,
    /// The resolved config, as TOML.
    config: String,
    pub(crate) data: DataIdentity,
    /// The losses since the last line of the log.
    #[serde(rename = "tally")]
    sums: LossSums,
    /// Absent in version 1, as are the averaged critic's weights.
    #[serde(default, rename = "judge")]
    outliers: Option<OutlierState>,
    /// A hash of a projected critic's frozen weights, which are not stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) projection: Option<String>,
    /// New in version 3.
    #[serde(default, skip_serializing_if = "Classes::is_empty")]
    pub(crate) classes: Classes,
}

#[derive(Serialize, Deserialize)]
struct OutlierState {
    /// How many critics are in the averaged one.
    critics: u64,
    dropped: Dropped,
}

impl Header for State {
    const FORMAT: &'static str = "checkpoint";
    const VERSION: u32 = 3;

    fn version(&self) -> u32 {
        if self.classes.is_empty() { 2 } else { 3 }
    }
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
    /// Copies the state of `gan`, unless it is no longer finite.
    pub(crate) fn of(gan: &Gan, data: &Mixture, sums: LossSums) -> Result<Self> {
        let mut tensors = Tensors::default();
        for Learner { name, layout, weights, first_moments, second_moments, .. } in gan.learners() {
            tensors.put_weights(&format!("{name}."), layout, weights)?;
            tensors.put(&format!("adam.first.{name}."), &layout.parameters, first_moments)?;
            tensors.put(&format!("adam.second.{name}."), &layout.parameters, second_moments)?;
        }
        if let Some(average) = &gan.average {
            tensors.put_weights("average.", &gan.generator.layout, average)?;
        }
        tensors.put_weights(AVERAGED_CRITIC, &gan.critic.layout, &gan.averaged_critic.weights)?;
        tensors.put("", &[path_length_slot()], slice::from_ref(&gan.path_length.sums))?;
        if let Some(name) = tensors.find_non_finite() {
            return Err(Error::Diverged { what: format!("`{name}`"), step: gan.steps });
        }
        let (step, data) = (gan.steps, DataIdentity::of(data));
        let outliers =
            Some(OutlierState { critics: gan.averaged_critic.count, dropped: gan.dropped.clone() });
        let projection = gan.preprocessor.fingerprint();
        let (config, classes) = (gan.config.to_toml(), gan.classes.clone());
        let state = State { step, config, data, sums, outliers, projection, classes };
        Ok(Self { state, config: gan.config.clone(), tensors })
    }

    /// The inverse of [`Self::of`], for a `gan` with a compatible config.
    pub(crate) fn restore(mut self, gan: &mut Gan, device: &Device) -> Result<LossSums> {
        if self.state.projection != gan.preprocessor.fingerprint() {
            return Err(Preprocessor::mismatch("the run was trained with"));
        }
        let tensors = &mut self.tensors;
        for Learner { name, layout, weights, first_moments, second_moments, .. } in
            gan.learners_mut()
        {
            *weights = tensors.take_weights(&format!("{name}."), layout, device)?;
            *first_moments =
                tensors.take(&format!("adam.first.{name}."), &layout.parameters, device)?;
            *second_moments =
                tensors.take(&format!("adam.second.{name}."), &layout.parameters, device)?;
        }
        if let Some(average) = &mut gan.average {
            *average = tensors.take_weights("average.", &gan.generator.layout, device)?;
        }
        gan.path_length.sums = tensors.take("", &[path_length_slot()], device)?.remove(0);
        (gan.averaged_critic, gan.dropped) = match self.state.outliers {
            Some(OutlierState { critics: count, dropped }) => {
                let weights = tensors.take_weights(AVERAGED_CRITIC, &gan.critic.layout, device)?;
                (AveragedCritic { weights, count }, dropped)
            }
            None => (AveragedCritic::new(&gan.critic.weights), Dropped::default()),
        };
        gan.discount_dropped(self.state.data.images);
        gan.steps = self.state.step;
        Ok(self.state.sums)
    }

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
        let config =
            Document::parse("its config", &state.config).and_then(|document| document.resolve());
        // The checksum has passed, so the config was valid for the release that wrote it.
        let config =
            config.map_err(|cause| Error::NewerConfig { path: tensors.path.clone(), cause })?;
        Ok(Self { config, state, tensors })
    }
}

fn path_length_slot() -> Slot {
    Slot::vector("path_length".into(), 2)
}
