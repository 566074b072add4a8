//! The state of training, and the step that changes it.

pub(crate) mod batch;
mod critic;
mod objective;
pub(crate) mod optimizer;
mod penalty;
mod preprocessor;
mod samples;
mod step;

use std::ops::Range;
use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use rwgan_data::{Loader, Mixture};
use rwgan_loss::penalty::PathLength;
use rwgan_model::{Networks, Weights};

pub use self::batch::Batch;
pub(crate) use self::critic::CriticFn;
use self::objective::RobustObjective;
pub use self::optimizer::Learner;
pub use self::preprocessor::fetch_weights;
pub(crate) use self::preprocessor::{Preprocessor, Seen};
use crate::distributed::BatchSplit;
use crate::outliers::{AveragedCritic, Dropped};
use crate::{Classes, Config, Error, ProcessGroup, Result};

/// All that training changes.
pub struct Gan {
    /// The generator.
    pub generator: Learner,
    /// The critic.
    pub critic: Learner,
    /// The running average of the generator's weights, if one is kept.
    pub average: Option<Weights>,
    /// The steps taken so far.
    pub steps: u64,
    pub(crate) preprocessor: Preprocessor,
    pub(crate) objective: RobustObjective,
    pub(crate) averaged_critic: AveragedCritic,
    pub(crate) dropped: Dropped,
    pub(crate) path_length: PathLength,
    pub(crate) split: BatchSplit,
    pub(crate) networks: Arc<Networks>,
    pub(crate) classes: Classes,
    pub(crate) config: Config,
}

/// What a step measured. The values stay on the device until someone reads them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Losses {
    /// The value of the objective, which the critic maximises.
    pub score: Tensor<1>,
    /// The critic's penalty, weight included.
    pub penalty: Tensor<1>,
    /// The generator's loss on the samples that the critic saw.
    pub generator: Tensor<1>,
}

impl Gan {
    /// Fresh networks, the same on every device. A projected critic's frozen network is
    /// [downloaded](fetch_weights) if need be. With `data.labels`, use [`Self::for_data`].
    pub fn new(config: &Config, device: &Device) -> Result<Self> {
        Self::with_classes(config, Classes::default(), device)
    }

    /// As [`Self::new`], with the classes of `data` if the config asks for labels.
    pub fn for_data(config: &Config, data: &Mixture, device: &Device) -> Result<Self> {
        let labels = data.labels().filter(|_| config.data.labels);
        Self::with_classes(config, labels.map(Classes::of).unwrap_or_default(), device)
    }

    pub(crate) fn with_classes(config: &Config, classes: Classes, device: &Device) -> Result<Self> {
        config.validate()?;
        if config.data.labels && classes.is_empty() {
            return Err(Error::Unlabelled);
        }
        let networks = Arc::new(config.conditional_networks(classes.len())?);
        let generator = Learner::new("generator", networks.generator.layout(), 1.0, config, device);
        let factor = config.optimizer.critic_factor;
        let critic = Learner::new("critic", networks.critic.layout(), factor, config, device);
        Ok(Self {
            average: (config.train.average > 0.0).then(|| generator.weights.clone()),
            averaged_critic: AveragedCritic::new(&critic.weights),
            generator,
            critic,
            steps: 0,
            preprocessor: Preprocessor::new(config, &Loader::default(), device)?,
            objective: RobustObjective::new(config, device),
            dropped: Dropped::default(),
            path_length: PathLength::new(device),
            split: BatchSplit::new(config, &networks, ProcessGroup::default())?,
            networks,
            classes,
            config: config.clone(),
        })
    }

    /// Takes on the state of rank 0, and from now on a part of each batch.
    ///
    /// Every process of the group must call this, with the same config.
    pub fn join(&mut self, group: &ProcessGroup) -> Result<()> {
        self.split = BatchSplit::new(&self.config, &self.networks, group.clone())?;
        let frozen = self.preprocessor.fingerprint();
        if group.any(group.value_of(0, Some(frozen.clone())) != frozen) {
            return Err(Preprocessor::mismatch("another rank's"));
        }
        let Self { steps, averaged_critic, dropped, objective, .. } = self;
        let progress = (*steps, averaged_critic.count, dropped.clone(), objective.settings.eps);
        (*steps, averaged_critic.count, *dropped, objective.settings.eps) =
            group.value_of(0, Some(progress));
        let copy_weights = |Weights { parameters, statistics }: &mut Weights| {
            group.copy_from_leader(parameters.iter_mut().chain(statistics))
        };
        group.copy_from_leader([&mut self.path_length.sums]);
        self.average.iter_mut().chain([&mut averaged_critic.weights]).for_each(copy_weights);
        for Learner { weights, first_moments, second_moments, .. } in self.learners_mut() {
            copy_weights(weights);
            group.copy_from_leader(first_moments.iter_mut().chain(second_moments));
        }
        Ok(())
    }

    pub(crate) fn device(&self) -> Device {
        self.generator.weights.parameters[0].device()
    }

    /// The rows of each batch that this process takes.
    pub fn rows(&self) -> Range<usize> {
        self.split.rows()
    }

    /// Every network in training.
    pub fn learners(&self) -> impl Iterator<Item = &Learner> {
        let reweighter = self.objective.reweighter.iter().map(|(_, learner)| learner);
        [&self.critic, &self.generator].into_iter().chain(reweighter)
    }

    /// As [`Self::learners`], to change them.
    pub fn learners_mut(&mut self) -> impl Iterator<Item = &mut Learner> {
        let reweighter = self.objective.reweighter.iter_mut().map(|(_, learner)| learner);
        [&mut self.critic, &mut self.generator].into_iter().chain(reweighter)
    }
}
