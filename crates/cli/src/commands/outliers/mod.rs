//! `rwgan outliers`.

mod ranking;
mod screen;

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use rwgan_data::{RunFolder, Source};

use crate::failure::Usage;
use crate::options::{DeviceOption, Reading};

/// Find the images that do not belong, in a source or with a run's critic
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan outliers photos/ --out outliers.csv
  rwgan outliers runs/quickstart --out outliers.csv")]
pub struct Outliers {
    /// Images to screen, or a run or one of its checkpoints, whose critic is to rank its data
    #[arg(value_name = "SOURCE|RUN")]
    subject: PathBuf,

    /// With a run: other images to rank, or the training images in a new place
    #[arg(value_name = "OTHER")]
    other: Option<Source>,

    /// The table to write: index, name, score, outlier, and for a source the reasons
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,

    /// With a source: the review page to write [default: beside the table, ending in .html]
    #[arg(long, value_name = "FILE.html")]
    page: Option<PathBuf>,

    /// The contact sheet to write [default: none for a source; for a run, beside the table]
    #[arg(long, value_name = "FILE.png")]
    sheet: Option<PathBuf>,

    /// With a source: about 100 images that are known to belong
    #[arg(long, value_name = "SOURCE")]
    trusted: Option<Source>,

    /// With a source: screen each class on its own, and look for wrong labels
    #[arg(long)]
    labels: bool,

    /// The share of the images to mark [default: estimated; for a run, its objective.eps]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    share: Option<f64>,

    /// With a source: a folder with dinov2-small.safetensors and resnet18.safetensors [default: downloaded once]
    #[arg(long, value_name = "DIR")]
    weights: Option<PathBuf>,

    #[command(flatten)]
    reading: Reading,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    device: DeviceOption,
}

impl Outliers {
    pub fn run(self) -> Result<()> {
        if let Some(source) = self.source() {
            return self.screen(&source);
        }
        let for_sources = [
            ("--page", self.page.is_some()),
            ("--trusted", self.trusted.is_some()),
            ("--labels", self.labels),
            ("--weights", self.weights.is_some()),
        ];
        if let Some((option, _)) = for_sources.into_iter().find(|&(_, is_given)| is_given) {
            bail!(Usage(format!("{option} is for screening a source; name the images, not a run")));
        }
        if self.other.is_none() && self.reading.is_given() {
            bail!(Usage(
                "a run's own data is read as its config says; drop --fit and --range".into()
            ));
        }
        self.rank()
    }

    /// The images to screen, unless the arguments speak of a run or a model.
    fn source(&self) -> Option<Source> {
        let path = &self.subject;
        if self.other.is_some() || RunFolder::names_generator(path) {
            return None;
        }
        Some(path.to_str().and_then(|text| text.parse().ok()).unwrap_or(Source::Path(path.clone())))
    }
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or("give a number from 0 to 1, such as 0.05")
}
