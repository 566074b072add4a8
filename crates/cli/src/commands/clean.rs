//! `rwgan clean`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rwgan::wording::{self, count};
use rwgan::{Cleaned, Source};

use crate::hints::Hints;
use crate::options::DeviceOption;
use crate::{signals, terminal};

/// Copy the images that belong into a new folder, and leave the source as it is
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan clean photos/ --out clean/ --answers answers.csv --no-duplicates
  rwgan clean photos/ --out clean/ --exclude outliers.csv --link")]
pub struct Clean {
    /// The images: a dataset's name or a path
    source: Source,

    /// The folder to fill, which must be new or empty
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Leave out the images of this list or table, instead of those that the screen marks
    #[arg(long, value_name = "FILE", conflicts_with_all = ["about", "not_about", "answers", "trusted"])]
    exclude: Option<PathBuf>,

    /// Make symbolic links instead of copies
    #[arg(long)]
    link: bool,

    /// Keep only the first of each set of duplicates
    #[arg(long)]
    no_duplicates: bool,

    #[command(flatten)]
    hints: Hints,

    #[command(flatten)]
    device: DeviceOption,
}

impl Clean {
    pub fn run(self) -> Result<()> {
        let mut job = rwgan::Clean::new(self.hints.screen(&self.source), self.out);
        (job.exclude, job.link, job.without_duplicates) =
            (self.exclude, self.link, self.no_duplicates);
        let Cleaned { kept, outliers, duplicates, screen, .. } =
            signals::run(self.device.find()?, |context| job.run(context))?;

        screen.iter().flat_map(|summary| &summary.doubts).for_each(terminal::warning);
        let remark = format!(" of {}", count(kept + outliers + duplicates));
        terminal::wrote_images(kept, &remark, &job.out)?;
        let mut left_out =
            screen.map_or_else(|| vec![(outliers, "on the list".into())], |it| it.left_out());
        left_out.push((duplicates, "the same as an image that is kept, or nearly".into()));
        left_out.retain(|&(count, _)| count > 0);
        if !left_out.is_empty() {
            terminal::result("Left out:")?;
        }
        Ok(wording::tally(left_out).try_for_each(terminal::result)?)
    }
}
