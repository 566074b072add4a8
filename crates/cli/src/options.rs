//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, value_parser};
use rwgan::device::{Backend, Choice, Found};
use rwgan::limits::FEWEST_JUDGED;
use rwgan::{Fit, Measure, Precision, Pretrained, Range, Reading, quoted};

use crate::launcher::Place;
use crate::layout::LayoutOptions;
use crate::terminal;

/// `--device`.
#[derive(Args)]
pub struct DeviceOption {
    /// Where networks run: auto, cpu, wgpu[:N] or cuda[:N]
    #[arg(long, default_value = "auto")]
    device: Choice,
}

impl DeviceOption {
    /// The device meant.
    pub fn find(&self) -> Result<Found> {
        self.find_for(&Place::alone())
    }

    /// The device of the process in `place`.
    pub fn find_for(&self, place: &Place) -> Result<Found> {
        let found = self.device.find_for(place.on_host)?;
        found.warning().inspect(|message| terminal::warning(message));
        let is_passed_over =
            cfg!(feature = "cuda") && self.device == Choice::Auto && !found.is_gpu();
        if is_passed_over {
            terminal::warning(format!("{}; using the CPU", Backend::Cuda.advice()));
        }
        Ok(found)
    }
}

/// `MODEL` and `--class`.
#[derive(Args)]
pub struct ModelChoice {
    /// A run directory, one of its checkpoints or a generator.safetensors
    pub model: PathBuf,

    /// Only this class, of a model that has classes
    #[arg(long, value_name = "NAME")]
    pub class: Option<String>,
}

/// `--set`.
#[derive(Args)]
pub struct Overrides {
    /// Change one setting, such as objective.eps=0.1; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

/// How to read a source.
#[derive(Args)]
pub struct ReadingOptions {
    /// How to change an image's proportions: crop, pad or stretch [default: a model's, or else crop;
    /// the screen stretches]
    #[arg(long, value_name = "HOW")]
    pub fit: Option<Fit>,

    /// The stored values that mean black and white, such as 0,4095 [default: worked out]
    #[arg(long, value_name = "BLACK,WHITE", allow_hyphen_values = true)]
    pub range: Option<Range>,

    #[command(flatten)]
    pub layout: LayoutOptions,
}

impl ReadingOptions {
    pub fn reading(&self) -> Reading {
        Reading { fit: self.fit, range: self.range, layout: self.layout.layout() }
    }

    /// The key in `[data]` of each option that is given, with its value unless it is a switch.
    fn given(&self) -> Vec<(String, Option<PathBuf>)> {
        let own = [
            ("fit", self.fit.map(|it| it.to_string())),
            ("range", self.range.map(|it| it.to_string())),
        ];
        let own =
            own.into_iter().filter_map(|(key, value)| Some((key.into(), Some(value?.into()))));
        own.chain(self.layout.given()).collect()
    }

    /// The same choices as arguments of `rwgan train`, each after a space.
    pub fn as_overrides(&self) -> String {
        let set = |(key, value): (_, Option<PathBuf>)| {
            let value = value.unwrap_or("true".into());
            // A range's comma needs no quotes.
            let value = if key == "range" { value.to_string_lossy() } else { quoted(&value) };
            format!(" --set data.{key}={value}")
        };
        self.given().into_iter().map(set).collect()
    }

    /// Likewise as the options that they are.
    pub fn as_options(&self) -> String {
        let typed = |(key, value): (String, Option<PathBuf>)| {
            let name = format!("--{}", key.replace('_', "-"));
            value.map_or_else(|| format!(" {name}"), |value| option(&name, &value))
        };
        self.given().into_iter().map(typed).collect()
    }
}

/// An option as it is typed, after a space.
pub fn option(name: &str, value: &Path) -> String {
    let joint = if value.to_string_lossy().starts_with('-') { '=' } else { ' ' };
    format!(" {name}{joint}{}", quoted(value))
}

/// How `judge` and `report` measure samples.
#[derive(Args)]
pub struct Measuring {
    /// The network, as for `fid`; siglip is slow, but trains no critic [default: the screen's DINOv2, or digits for a run on MNIST]
    #[arg(long, value_name = "NAME")]
    features: Option<Pretrained>,

    /// The network's weights, or a folder with the pretrained networks [default: downloaded once]
    #[arg(long, value_name = "PATH")]
    weights: Option<PathBuf>,

    /// What the screen's DINOv2 or SigLIP multiplies in: f32 or int16 [default: a run's, or else the faster]
    #[arg(long, value_name = "NAME")]
    precision: Option<Precision>,

    /// The most samples [default: 1,000 of a model, 3,000 of a source]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(FEWEST_JUDGED as i64..=50_000))]
    count: Option<u32>,

    /// The seed of a model's samples
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

impl Measuring {
    pub fn measure(&self) -> Measure {
        let mut measure = Measure::default();
        (measure.features, measure.weights) = (self.features, self.weights.clone());
        (measure.count, measure.seed) = (self.count.map(|count| count as usize), self.seed);
        measure.precision = self.precision;
        measure
    }
}
