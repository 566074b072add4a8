//! `rwgan data mix`.

use std::io::Write;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use rwgan_data::export::{NewFile, ends_in};
use rwgan_data::npy::{Dtype, Header};

use super::number;
use super::output::Output;
use crate::failure::Usage;
use crate::options::{self, Overrides};
use crate::terminal;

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
        self.output.check(config.dims())?;
        self.check_labels()?;
        let mixture = config.mixture(options::loader())?;
        let chosen = self.output.chosen(mixture.len()).into_iter();
        let injected = Vec::from_iter(chosen.map(|index| u8::from(mixture.is_injected(index))));
        let labels = self.labels.as_ref().map(|path| write_labels(path, &injected)).transpose()?;
        let written = self.output.write(&mixture, labels)?;
        let outliers = number(injected.iter().filter(|&&flag| flag == 1).count());
        let remark = format!(", {outliers} of them outliers,");
        Ok(terminal::wrote_images(written, &remark, &self.output.out)?)
    }

    /// Refuses a name that is taken, or that the images are about to take.
    fn check_labels(&self) -> Result<()> {
        let Some(labels) = &self.labels else { return Ok(()) };
        if path::absolute(labels)? == path::absolute(&self.output.out)? {
            bail!(Usage("--out and --labels name the same file; give each its own".into()));
        }
        drop(NewFile::create(labels)?);
        if !ends_in(labels, "npy") {
            terminal::warning(format!(
                "{} will be a .npy file, despite its name",
                labels.display()
            ));
        }
        Ok(())
    }
}

fn write_labels(path: &Path, injected: &[u8]) -> Result<NewFile> {
    let mut file = NewFile::create(path)?;
    Header::new(Dtype::Bool, &[injected.len()])
        .write(&mut file)
        .and_then(|()| file.write_all(injected))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(file)
}
