//! `rwgan project`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use rwgan::{Projected, Source, quoted, wording};

use crate::options::{DeviceOption, ModelChoice, ReadingOptions};
use crate::{signals, terminal};

/// Find the sample of a model that is most like each image, and its latent
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan project runs/cats damaged/ --out mended.png")]
pub struct Project {
    #[command(flatten)]
    model: ModelChoice,

    /// The images: a dataset's name or a path
    source: Source,

    /// x.png for the pairs, with x.npy (the latents) and x.csv (the names) beside it; or a folder for all three
    #[arg(long, value_name = "PATH")]
    out: PathBuf,

    /// Project only the first N images [default: all]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    count: Option<u32>,

    /// Steps of descent for each image
    #[arg(long, value_name = "N", default_value_t = rwgan::Project::STEPS, value_parser = value_parser!(u64).range(..=1_000_000))]
    steps: u64,

    /// Chooses the samples that the search starts from
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// ResNet-18's weights [default: downloaded once]
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,

    #[command(flatten)]
    reading: ReadingOptions,

    #[command(flatten)]
    device: DeviceOption,
}

impl Project {
    pub fn run(self) -> Result<()> {
        let mut job = rwgan::Project::new(&self.model.model, self.source, self.out);
        (job.class, job.reading, job.weights) =
            (self.model.class, self.reading.reading(), self.weights);
        (job.count, job.steps, job.seed) =
            (self.count.map(|count| count as usize), self.steps, self.seed);
        let Projected { count, available, error, .. } =
            signals::run(self.device.find()?, |context| job.run(context))?;

        let ([pairs, latents, table], [count, all]) =
            (&job.outputs(), [count, available].map(wording::count));
        let lines = [
            format!(
                "Projected {count} of {all} images, to within {error:.1} grey levels on average."
            ),
            format!("  pairs    {} (each image, then its likeness)", pairs.display()),
            format!("  latents  {}", latents.display()),
            format!("  table    {}", table.display()),
            "To draw the likenesses alone:".into(),
            format!(
                "  rwgan sample {} --from-latents {} --out likenesses",
                quoted(&self.model.model),
                quoted(latents)
            ),
        ];
        Ok(lines.into_iter().try_for_each(terminal::result)?)
    }
}
