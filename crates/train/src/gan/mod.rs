//! The state of training, and the step that changes it.

mod averaged_critic;
pub(crate) mod batch;
pub(crate) mod check;
mod critic;
mod dropped;
mod generator;
mod muon;
mod objective;
mod optimizer;
mod pairing;
mod penalty;
mod preprocessor;
mod projection;
#[cfg(feature = "gpu")]
mod replay;
mod schedule;
mod step;
mod stepper;
pub(crate) mod timing;

use std::ops::Range;
use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use rwgan_data::Mixture;
use rwgan_features::Zoo;
use rwgan_kernels::Packed;
use rwgan_loss::penalty::PathLength;
use rwgan_model::{Changes, Networks, Weights};

pub(crate) use self::averaged_critic::AveragedCritic;
pub use self::batch::Batch;
pub(crate) use self::critic::CriticFn;
pub(crate) use self::dropped::Dropped;
use self::objective::RobustObjective;
pub use self::optimizer::Learner;
use self::pairing::Palette;
pub(crate) use self::preprocessor::Preprocessor;
use self::preprocessor::Showing;
use self::schedule::Schedule;
pub(crate) use self::stepper::Stepper;
use crate::config::Config;
use crate::device::transfer::upload;
use crate::distributed::{BatchSplit, ProcessGroup};
use crate::error::{Error, Result};
use crate::store::Classes;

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
    /// What a sample shares with its partner, under `train.pairing`.
    palette: Option<Palette>,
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

impl Losses {
    /// The score, the penalty and the generator's loss.
    pub(crate) fn to_list(&self) -> Vec<Tensor<1>> {
        vec![self.score.clone(), self.penalty.clone(), self.generator.clone()]
    }

    #[cfg(feature = "gpu")]
    fn from_list(list: &[Tensor<1>]) -> Self {
        Self { score: list[0].clone(), penalty: list[1].clone(), generator: list[2].clone() }
    }
}

impl Gan {
    /// Loads the frozen networks of the critic into `zoo`, so that a missing one shows at once.
    pub fn load_frozen(config: &Config, zoo: &mut Zoo) -> Result<()> {
        Preprocessor::new(config, zoo).map(drop)
    }

    /// Fresh networks on the device of `zoo`, with the classes of `data` if the config asks for them.
    pub fn new(config: &Config, data: &Mixture, zoo: &mut Zoo) -> Result<Self> {
        let labels = data.labels().filter(|_| config.data.labels);
        Self::with_classes(config, labels.map(Classes::of).unwrap_or_default(), zoo)
    }

    pub(crate) fn with_classes(config: &Config, classes: Classes, zoo: &mut Zoo) -> Result<Self> {
        let device = &zoo.device().clone();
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
            preprocessor: Preprocessor::new(config, zoo)?,
            palette: (config.train.pairing > 0.0).then(|| Palette::new(config.dims(), device)),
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
        let frozen = group.value_of(0, Some(self.preprocessor.fingerprint()));
        group.together(self.preprocessor.check(frozen.as_deref(), "another rank's"))?;
        let Self { steps, averaged_critic, dropped, objective, .. } = self;
        let progress = (*steps, averaged_critic.count, dropped.clone(), objective.settings.eps);
        (*steps, averaged_critic.count, *dropped, objective.settings.eps) =
            group.value_of(0, Some(progress));
        let Weights { parameters, statistics } = &mut averaged_critic.weights;
        [parameters, statistics].into_iter().for_each(|list| group.copy_from_leader(list));
        self.state().for_each(|list| group.copy_from_leader(list));
        Ok(())
    }

    /// Lowers `eps` so that what was dropped and what may go unmatched add up to the configured
    /// share of all `images`.
    pub(crate) fn discount_dropped(&mut self, images: usize) {
        let dropped = self.dropped.len() as f64 / images as f64;
        self.objective.settings.eps =
            ((self.config.objective.eps - dropped) / (1.0 - dropped)).max(0.0);
    }

    /// Updates the critic and, if `batch` has latents for that, the generator.
    ///
    /// With several processes, `batch` holds only this one's [rows](Self::rows).
    pub fn step(&mut self, batch: Batch) -> Losses {
        let device = &self.device();
        self.advance(batch.generator_latents.is_some(), |gan, schedule| {
            gan.update(batch, schedule.map(&mut |values| upload(values, device)))
        })
    }

    /// All of a step that a GPU does not replay, around the `update` that it does.
    fn advance<T>(
        &mut self,
        updates_generator: bool,
        update: impl FnOnce(&mut Self, Schedule<Vec<f32>>) -> T,
    ) -> T {
        self.steps += 1;
        let schedule = self.schedule(updates_generator);
        let result = self.config.gpu_precision.scope(|| update(self, schedule));
        self.averaged_critic.update(&self.critic.weights, self.steps);
        result
    }

    /// Every list that an update changes.
    fn state(&mut self) -> impl Iterator<Item = &mut Packed> {
        let Self { critic, generator, objective, average, path_length, .. } = self;
        let reweighter = objective.reweighter.iter_mut().map(|(_, learner)| learner);
        let learners = [critic, generator].into_iter().chain(reweighter).flat_map(Learner::state);
        let average = average.iter_mut().flat_map(|it| [&mut it.parameters, &mut it.statistics]);
        learners.chain(average).chain([&mut path_length.sums])
    }

    /// How the critic is shown images of the classes that `latents` end in.
    fn showing(&self, changes: &Changes, latents: &Tensor<2>) -> Showing {
        let ([_, width], count) = (latents.dims(), self.classes.len());
        let classes = (count > 0).then(|| latents.clone().narrow(1, width - count, count));
        Showing { changes: changes.clone(), classes }
    }

    /// Its settings.
    pub fn config(&self) -> &Config {
        &self.config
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
