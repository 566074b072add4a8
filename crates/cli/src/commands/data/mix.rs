//! `rwgan data mix`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use rwgan_data::export::NewFile;
use rwgan_data::npy::{Dtype, Header};

use super::number;
use super::output::Output;
use crate::options::{self, Overrides};
use crate::writing::ends_in;
use crate::{terminal, writing};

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
        let config = self.overrides.resolve(&self.config)?;
        self.output.check(config.shape())?;
        self.check_labels()?;
        let mixture = config.mixture(options::loader())?;
        let written = self.output.write(&mixture)?;
        let injected: Vec<u8> =
            written.iter().map(|&index| mixture.is_injected(index).into()).collect();
        if let Some(path) = &self.labels {
            write_labels(path, &injected)?;
        }
        let outliers = number(injected.iter().filter(|&&flag| flag == 1).count());
        let remark = format!(", {outliers} of them outliers,");
        Ok(terminal::wrote_images(written.len(), &remark, &self.output.out)?)
    }

    /// Refuses a name that is taken, or that the images are about to take.
    fn check_labels(&self) -> Result<()> {
        let Some(labels) = &self.labels else { return Ok(()) };
        writing::check_distinct([("--out", &self.output.out), ("--labels", labels)])?;
        writing::check_free(labels)?;
        if !ends_in(labels, "npy") {
            terminal::warning(format!(
                "{} will be a .npy file, despite its name",
                labels.display()
            ));
        }
        Ok(())
    }
}

fn write_labels(path: &Path, injected: &[u8]) -> Result<()> {
    let mut file = NewFile::create(path)?;
    Header::new(Dtype::Bool, &[injected.len()])
        .write(&mut file)
        .and_then(|()| file.write_all(injected))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(file.finish()?)
}
