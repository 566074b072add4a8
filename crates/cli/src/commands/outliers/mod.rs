//! `rwgan outliers`.

mod ranking;
mod screen;

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use rwgan::{RunFolder, Source};

use crate::failure::Usage;
use crate::hints::Hints;
use crate::options::DeviceOption;

/// Find the images that do not belong, in a source or with a run's critic
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan outliers photos/ --out outliers.csv
  rwgan outliers photos/ --out outliers.csv --about 'a t-shirt' --answers answers.csv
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

    /// The share of the images to mark [default: estimated; for a run, its objective.eps]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    share: Option<f64>,

    #[command(flatten)]
    hints: Hints,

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
        if let Some(option) = self.page.as_ref().map(|_| "--page").or(self.hints.first_given()) {
            bail!(Usage(format!("{option} is for screening a source; name the images, not a run")));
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
