//! `rwgan data export`.

use anyhow::Result;
use clap::Args;
use rwgan_data::{Aspect, Source};

use super::output::Output;
use crate::options::Reading;
use crate::terminal;

/// Write a source's images as training sees them
#[derive(Args)]
#[command(
    after_help = "Example:\n  rwgan data export photos/ --size 64 --channels 3 --out photos.npy"
)]
pub struct Export {
    /// A dataset's name or a path
    source: Source,

    /// The longer side that images are fitted to
    #[arg(long, value_name = "N")]
    size: usize,

    /// Width to height, such as 3:4
    #[arg(long, value_name = "W:H", default_value_t)]
    aspect: Aspect,

    /// 1 for grey, 3 for colour
    #[arg(long, value_name = "C")]
    channels: usize,

    #[command(flatten)]
    reading: Reading,

    /// Stop at an unreadable image instead of skipping it
    #[arg(long)]
    strict: bool,

    #[command(flatten)]
    output: Output,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let dims = self.aspect.dims(self.size, self.channels);
        self.output.check(dims)?;
        let images =
            self.reading.loader(&self.source).strict(self.strict).load(&self.source, dims)?;
        let written = self.output.write(&images.into(), None)?;
        Ok(terminal::wrote_images(written, "", &self.output.out)?)
    }
}
