//! A line of `metrics.jsonl`.

use serde::{Deserialize, Serialize};

/// One line of the log. Losses are means over the steps since the line before.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The steps done.
    pub step: u64,
    /// What the critic minimises: its penalty less the objective.
    pub critic_loss: f64,
    /// What the generator minimises.
    pub generator_loss: f64,
    /// The critic's penalty, weight included.
    pub penalty: f64,
    /// The critic's estimate of the robust Wasserstein distance.
    pub distance: f64,
    /// Training images used each second.
    pub images_per_second: f64,
    /// The images dropped so far, if the run drops any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dropped: Option<usize>,
    /// The evaluation, if one was due.
    #[serde(flatten)]
    pub scores: Option<Metrics>,
}

/// What one evaluation found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Metrics {
    /// The Fréchet distance between the samples and the reference.
    pub fid: f64,
    /// The name of the features that it is in.
    pub features: String,
    /// The number of samples.
    pub samples: usize,
    /// The number of reference images, if known.
    pub reference_images: Option<usize>,
    /// The share of samples nearer to an injected outlier than to a clean image.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outlier_share: Option<f64>,
}
