//! `rwgan judge`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rwgan::{Source, wording};

use crate::options::{DeviceOption, Measuring, ReadingOptions};
use crate::{signals, terminal};

/// Say how close samples are to the data, what they lack, and what they copy
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan judge runs/photos
  rwgan judge photos/ samples/ --out judgement.html")]
pub struct Judge {
    /// A run, which is judged against the images that it kept, or the data
    #[arg(value_name = "RUN|DATA")]
    first: PathBuf,

    /// After the data: any generator's images, a run or a model
    samples: Option<PathBuf>,

    /// A page with the pictures [default: for a run, its judgement.html]
    #[arg(long, value_name = "FILE.html")]
    out: Option<PathBuf>,

    /// Read the labels of the data and the samples, and judge each class too
    #[arg(long)]
    labels: bool,

    #[command(flatten)]
    reading: ReadingOptions,

    #[command(flatten)]
    measuring: Measuring,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    device: DeviceOption,
}

impl Judge {
    pub fn run(self) -> Result<()> {
        let mut job = match self.samples {
            Some(samples) => rwgan::Judge::new(samples).against(Source::named_by(&self.first)?),
            None => rwgan::Judge::new(self.first),
        };
        (job.labels, job.fit, job.range) = (self.labels, self.reading.fit, self.reading.range);
        (job.measure, job.page, job.keep) = (self.measuring.measure(), self.out, true);
        job.layout = self.reading.layout.layout();
        let judgement = signals::run(self.device.find()?, |context| job.run(context))?;
        if self.json {
            return Ok(terminal::json(&serde_json::to_value(judgement.without_pictures())?)?);
        }
        wording::judgement(&judgement)
            .into_iter()
            .chain([String::new()])
            .try_for_each(terminal::result)?;
        let kept = job.keeper().map(|run| run.judgement_page()).filter(|page| page.exists());
        Ok(terminal::result(match job.page.or(kept) {
            Some(page) => format!("The pictures are in {}", page.display()),
            None => "To see the pictures, add --out judgement.html".into(),
        })?)
    }
}
