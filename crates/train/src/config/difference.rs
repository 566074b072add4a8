//! Which settings must be equal for two configs to train one run.

use std::fmt::Display;

use toml::Value;

use super::Config;
use super::schema::{leaves, without_indices};

/// Where files are. They may move, or differ between hosts: the images themselves are compared.
const PLACES: &[&str] = &[
    "data.source",
    "contamination.source",
    "data.exclude",
    "data.label_file",
    "screen.answers",
    "screen.trusted",
    "screen.weights",
    "projection.weights",
    "projection.dinov2",
    "objective.trusted",
    "evaluation.weights",
    "evaluation.reference",
];

/// The other keys that leave the run the same run.
const FREE_ON_RESUME: &[&str] = &[
    "gpu_precision",
    "gpu_replay",
    "data.strict",
    "data.reuse_outliers",
    "train.steps",
    "train.micro_batch",
    "train.log_every",
    "train.sample_every",
    "train.checkpoint_every",
    "train.keep_checkpoints",
    "evaluation.every",
    "evaluation.features",
    "evaluation.coarse",
    "evaluation.count",
];

/// What a config is compared with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Counterpart {
    /// That of the run which it resumes.
    Resume,
    /// That of rank 0.
    Ranks,
}

impl Config {
    /// The settings that keep this config from working on a run of `other`, in words.
    pub(crate) fn differences(&self, other: &Self, comparison: Counterpart) -> Vec<String> {
        let describe = |key: &str, own: &dyn Display, other: &dyn Display| match comparison {
            Counterpart::Resume => format!("`{key}` was {other} and is now {own}"),
            Counterpart::Ranks => format!("`{key}` is {own}, not {other}"),
        };
        if self.contamination.len() != other.contamination.len() {
            let [own, other] =
                [self, other].map(|config| format!("{} sources", config.contamination.len()));
            return vec![describe("contamination", &own, &other)];
        }
        let is_free = |key: &str| {
            PLACES.contains(&key)
                || (comparison == Counterpart::Resume && FREE_ON_RESUME.contains(&key))
        };
        let [own, other] = [self, other].map(|config| Value::Table(config.to_table()));
        std::iter::zip(leaves("", &own), leaves("", &other))
            .map(|((key, own), (_, other))| (without_indices(&key), own, other))
            .filter(|(key, own, other)| own != other && !is_free(key))
            .map(|(key, own, other)| describe(&key, own, other))
            .collect()
    }
}
