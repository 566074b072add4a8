//! The settings of a run: one struct for each table of the TOML file.

mod auto_is_none;
mod blank_is_none;
mod defaults;
mod difference;
mod document;
mod error;
mod evaluation;
mod objective;
mod phrases;
mod presets;
mod rules;
mod schema;
mod screen;
mod text;

use std::path::PathBuf;

use rwgan_data::{Aspect, Fit, ImageDims, Layout, Loader, Mixture, Range, Source};
use rwgan_model::{Architecture, Augmentation, Networks, Reweighter, SizeError};
use serde::{Deserialize, Serialize};

pub(crate) use difference::Counterpart;
pub use document::Document;
pub use error::ConfigError;
pub use evaluation::Evaluation;
pub use objective::{Objective, ObjectiveKind};
pub use presets::{PRESETS, Preset};
pub use rwgan_features::Precision;
pub use rwgan_kernels::GpuPrecision;
pub use screen::Screen;
pub(crate) use text::is_binary;

/// The version of the config format that this release writes.
pub const VERSION: u32 = 1;

/// What stands in place of a number to ask for an estimate.
const AUTO: &str = "auto";

/// Every setting of a run. A [`Document`] resolves to one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Config {
    /// The version of the format.
    pub version: u32,
    /// The source of all randomness.
    pub seed: u64,
    /// What the screen's and the critic's transformers multiply in.
    #[serde(default)]
    pub precision: Precision,
    /// What a GPU's matrix instructions round to.
    #[serde(default)]
    pub gpu_precision: GpuPrecision,
    /// Whether a GPU records each kind of step once, and then replays it.
    #[serde(default = "defaults::gpu_replay")]
    pub gpu_replay: bool,
    /// The images to learn.
    pub data: Data,
    /// Outliers to inject, for experiments.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub contamination: Vec<Contamination>,
    /// Leaving out what does not belong, before training.
    #[serde(default)]
    pub screen: Screen,
    /// The networks.
    pub model: Architecture,
    /// The frozen networks of a projected critic.
    #[serde(default)]
    pub projection: Projection,
    /// Random changes to the images that the critic sees.
    #[serde(default)]
    pub augment: Augmentation,
    /// What the critic maximises.
    pub objective: Objective,
    /// What keeps the critic smooth.
    pub penalty: Penalty,
    /// The optimiser's settings.
    pub optimizer: Optimizer,
    /// The length of the run, its batches, and how often it writes.
    pub train: Train,
    /// Measuring the generator as it trains.
    pub evaluation: Evaluation,
}

/// The `[data]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Data {
    /// A dataset's name or a path.
    pub source: Source,
    /// The longer side that images are fitted to.
    pub size: usize,
    /// Their width to their height.
    #[serde(default)]
    pub aspect: Aspect,
    /// 1 for grey, 3 for colour.
    pub channels: usize,
    /// How images of other proportions are brought to those.
    #[serde(default)]
    pub fit: Fit,
    /// The stored values that mean black and white, or `None` to work them out.
    #[serde(default, with = "auto_is_none")]
    pub range: Option<Range>,
    /// Whether an unreadable image is an error, rather than skipped with a warning.
    pub strict: bool,
    /// Whether a contaminating source with too few images repeats them.
    pub reuse_outliers: bool,
    /// A list of images to leave out.
    #[serde(default, with = "blank_is_none")]
    pub exclude: Option<PathBuf>,
    /// Whether the model learns the source's classes, and can then draw any one of them.
    #[serde(default)]
    pub labels: bool,
    /// What to take from the source. Its fields are keys of this table.
    #[serde(flatten)]
    pub layout: Layout,
}

impl Data {
    /// `loader`, set to read images as these are read: for them, and for any to compare them with.
    pub fn reader(&self, loader: &Loader) -> Loader {
        loader.clone().fit(self.fit).range(self.range).layout(&self.source, self.layout.clone())
    }
}

/// One `[contamination]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contamination {
    /// Where the outliers come from.
    pub source: Source,
    /// Their share of the final mixture.
    pub fraction: f64,
}

/// The `[projection]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Projection {
    /// A file to use instead of ResNet-18's published weights.
    #[serde(with = "blank_is_none")]
    pub weights: Option<PathBuf>,
    /// One to use instead of DINOv2-small's, for the ensemble.
    #[serde(default, with = "blank_is_none")]
    pub dinov2: Option<PathBuf>,
}

/// The `[penalty]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Penalty {
    /// The critic's penalty.
    pub kind: PenaltyKind,
    /// Its factor.
    pub weight: f64,
    /// How often it applies, in steps. It is multiplied by this number too.
    pub every: u64,
    /// The factor of StyleGAN2's path length penalty, or 0 for none.
    pub path_length: f64,
    /// How often that applies, in updates of the generator.
    pub path_length_every: u64,
    /// The updates of the generator before it starts.
    pub path_length_after: u64,
}

/// A penalty of [`rwgan_loss::penalty`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PenaltyKind {
    /// [`rwgan_loss::penalty::unit_norm`], between data and samples.
    Gradient,
    /// [`rwgan_loss::penalty::r1`], at the data.
    R1,
}

/// The `[optimizer]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Optimizer {
    /// The step size.
    pub learning_rate: f64,
    /// The critic's step size as a multiple of `learning_rate`.
    pub critic_factor: f64,
    /// The decay of Adam's two moments.
    pub betas: [f64; 2],
    /// Added to Adam's denominator.
    pub epsilon: f64,
    /// The step size of Muon, which then takes Adam's place in the light generator's hidden
    /// convolutions, or 0.
    #[serde(default)]
    pub muon_rate: f64,
    /// The largest norm of a network's gradient, or 0 for no limit.
    pub clip_norm: f64,
}

/// The `[train]` table. Steps are updates of the critic.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Train {
    /// The length of the run.
    pub steps: u64,
    /// Images in a batch of data, and in a batch of samples.
    pub batch_size: usize,
    /// The most images that a critic takes at once, or 0 for no limit.
    pub micro_batch: usize,
    /// Steps for each update of the generator.
    pub critic_steps: u64,
    /// Whether the generator is updated on the samples that the critic has just seen, not new ones.
    #[serde(default)]
    pub reuse_samples: bool,
    /// How hard each sample is pulled towards the colours of an image of the data, or 0.
    #[serde(default)]
    pub pairing: f64,
    /// The decay of the running average of the generator's weights, or 0 for none.
    pub average: f64,
    /// How often to add a line to `metrics.jsonl`, in steps.
    pub log_every: u64,
    /// How often to write a grid of samples, in steps.
    pub sample_every: u64,
    /// How often to write a checkpoint, in steps.
    pub checkpoint_every: u64,
    /// How many checkpoints to keep.
    pub keep_checkpoints: usize,
}

impl Config {
    /// The dimensions of the images.
    pub fn dims(&self) -> ImageDims {
        self.data.aspect.dims(self.data.size, self.data.channels)
    }

    /// Loads the data, injects the outliers and leaves out what `data.exclude` names.
    /// [Screening](crate::screening) is a step of its own.
    pub fn mixture(&self, loader: Loader) -> rwgan_data::Result<Mixture> {
        self.mixture_in(self.dims(), loader)
    }

    /// The same images in other dimensions.
    pub fn mixture_in(&self, dims: ImageDims, loader: Loader) -> rwgan_data::Result<Mixture> {
        let loader = self.loader(&loader);
        let mixture = loader.mix(&self.data.source, &self.contaminations(), dims, self.seed)?;
        match &self.data.exclude {
            Some(list) => loader.exclude(&mixture, &self.data.source, list),
            None => Ok(mixture),
        }
    }

    /// Whether `source` is its data, by whichever path.
    pub fn reads(&self, source: &Source) -> bool {
        let location = |source: &Source| match source {
            Source::Path(path) => path.canonicalize().map_or_else(|_| source.clone(), Source::Path),
            named => named.clone(),
        };
        location(source) == location(&self.data.source)
    }

    /// `loader`, set to load the data.
    pub(crate) fn loader(&self, loader: &Loader) -> Loader {
        let Data { strict, reuse_outliers, labels, .. } = self.data;
        self.data.reader(loader).strict(strict).reuse_outliers(reuse_outliers).labels(labels)
    }

    pub(crate) fn contaminations(&self) -> Vec<rwgan_data::Contamination> {
        let plain =
            |Contamination { source, fraction }| rwgan_data::Contamination { source, fraction };
        self.contamination.iter().cloned().map(plain).collect()
    }

    /// Every setting, as TOML that resolves to this config again.
    pub fn to_toml(&self) -> String {
        let mut table = self.to_table();
        // Left in, its `enabled = false` would silence a later `--set screen.share`.
        if self.screen == Screen::default() {
            table.remove("screen");
        }
        table.to_string()
    }

    pub(crate) fn networks(&self) -> Result<Networks, ConfigError> {
        self.conditional_networks(0)
    }

    pub(crate) fn conditional_networks(&self, classes: usize) -> Result<Networks, ConfigError> {
        let ImageDims { height, width, channels, .. } = self.dims();
        self.model.networks_for([height, width, channels], classes).map_err(|error| match error {
            SizeError::Units { field, .. } => ConfigError::key(format!("model.{field}"), error),
            SizeError::Side(_) => ConfigError::key("data.size", error),
        })
    }

    pub(crate) fn reweighter(&self) -> Option<Reweighter> {
        let Objective { kind, weight_width, .. } = self.objective;
        (kind == ObjectiveKind::ChiSquared)
            .then(|| Reweighter::new(weight_width, self.data.size, self.data.channels))
    }

    fn to_table(&self) -> toml::Table {
        let mut table = toml::Table::try_from(self).expect("a config holds only what TOML can");
        if self.objective.awaits_elbow {
            table["objective"]["eps"] = AUTO.into();
        }
        table
    }
}
