//! `rwgan data mix`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rwgan::wording::count;

use super::Output;
use crate::options::Overrides;
use crate::signals::Stop;
use crate::{terminal, view};

/// Write the mixture that a config trains on: the clean images, then the outliers
#[derive(Args)]
#[command(
    after_help = "Example:\n  rwgan data mix quickstart --out dirty.npy --labels injected.npy"
)]
pub struct Mix {
    /// A TOML file or a preset
    config: PathBuf,

    #[command(flatten)]
    overrides: Overrides,

    #[command(flatten)]
    output: Output,

    /// Also write a boolean array that is true for each outlier
    #[arg(long, value_name = "FILE.npy")]
    labels: Option<PathBuf>,
}

impl Mix {
    pub fn run(self) -> Result<()> {
        let mut job = rwgan::Mix::new(self.config, self.output.out);
        (job.overrides, job.labels) = (self.overrides.set, self.labels);
        job.count = self.output.count.map(|count| count as usize);
        let injected = Stop::listen()?.run(view::context(), |context| job.run(context))?;
        let outliers = count(injected.iter().filter(|&&is_outlier| is_outlier).count());
        Ok(terminal::wrote_images(
            injected.len(),
            &format!(", {outliers} of them outliers,"),
            &job.out,
        )?)
    }
}
