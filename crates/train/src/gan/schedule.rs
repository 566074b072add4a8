//! What a step takes from its number: which of its parts are due, and their settings.
//!
//! The step itself never reads that number, so a GPU can replay it with the next one's schedule.

use rwgan_model::{Change, Changes, Random};

use super::Gan;
use super::optimizer::average_decay;

/// How often the chi-squared objective's weight network is updated, in steps.
const REWEIGHT_EVERY: u64 = 5;

/// `T` is a list of numbers, on the host or on the device.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Schedule<T> {
    pub(super) data_changes: Changes<T>,
    pub(super) sample_changes: Changes<T>,
    pub(super) is_penalized: bool,
    /// The [table](super::Learner::table) of each network that is updated.
    pub(super) critic: T,
    pub(super) reweighter: Option<T>,
    pub(super) generator: Option<GeneratorSchedule<T>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct GeneratorSchedule<T> {
    pub(super) table: T,
    /// That of the average of its weights.
    pub(super) decay: T,
    /// Those of its samples, unless it reuses the critic's.
    pub(super) changes: Option<Changes<T>>,
}

impl<T> Schedule<T> {
    pub(super) fn map<U>(self, convert: &mut impl FnMut(T) -> U) -> Schedule<U> {
        Schedule {
            data_changes: self.data_changes.map(convert),
            sample_changes: self.sample_changes.map(convert),
            is_penalized: self.is_penalized,
            critic: convert(self.critic),
            reweighter: self.reweighter.map(&mut *convert),
            generator: self.generator.map(|it| GeneratorSchedule {
                table: convert(it.table),
                decay: convert(it.decay),
                changes: it.changes.map(|changes| changes.map(convert)),
            }),
        }
    }
}

impl Gan {
    /// That of the step which has just begun.
    pub(super) fn schedule(&self, updates_generator: bool) -> Schedule<Vec<f32>> {
        let (Self { config, preprocessor, .. }, step) = (self, self.steps);
        let changes = |purpose, augmentation| {
            // The rows before these are drawn too, so that a batch is the same however it is divided.
            let (mut random, rows) = (Random::new(config.seed, purpose, step), self.rows());
            let changes = Vec::from_iter((0..rows.end).map(|_| Change::draw(&mut random)));
            preprocessor.plan(augmentation, &changes[rows])
        };
        let (for_samples, updates) =
            (config.augment.for_samples(), step / config.train.critic_steps);
        let reweighter =
            self.objective.reweighter.as_ref().filter(|_| step.is_multiple_of(REWEIGHT_EVERY));
        Schedule {
            data_changes: changes("augment data", config.augment),
            sample_changes: changes("augment samples", for_samples),
            is_penalized: config.penalty.weight != 0.0 && step.is_multiple_of(config.penalty.every),
            critic: self.critic.table(step),
            reweighter: reweighter.map(|(_, learner)| learner.table(step / REWEIGHT_EVERY)),
            generator: updates_generator.then(|| GeneratorSchedule {
                table: self.generator.table(updates),
                decay: vec![average_decay(config.train.average, updates)],
                changes: (!config.train.reuse_samples)
                    .then(|| changes("augment update", for_samples)),
            }),
        }
    }
}
