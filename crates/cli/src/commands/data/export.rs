//! `rwgan data export`.

use anyhow::Result;
use clap::Args;
use rwgan::{Aspect, Convert, Source};

use super::Output;
use crate::options::ReadingOptions;
use crate::signals::Stop;
use crate::{terminal, view};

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
    reading: ReadingOptions,

    /// Stop at an unreadable image instead of skipping it
    #[arg(long)]
    strict: bool,

    #[command(flatten)]
    output: Output,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let dims = self.aspect.dims(self.size, self.channels);
        let mut job = Convert::new(self.source, dims, self.output.out);
        (job.reading, job.strict) = (self.reading.reading(), self.strict);
        job.count = self.output.count.map(|count| count as usize);
        let written = Stop::listen()?.run(view::context(), |context| job.run(context))?;
        Ok(terminal::wrote_images(written, "", &job.out)?)
    }
}
