//! Copying what belongs in a source into a new folder.

use std::path::PathBuf;

use rwgan_data::Files;
use rwgan_screen::Summary;
use rwgan_train::{Error, Result};

use crate::{Context, Screen};

/// The settings of `rwgan clean`. The source is only read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clean {
    /// The source, and how to screen it.
    pub screen: Screen,
    /// The folder to fill, which must be new or empty.
    pub out: PathBuf,
    /// A list of images to leave out. It is final, and takes the place of the screen's verdicts.
    pub exclude: Option<PathBuf>,
    /// Whether to make symbolic links instead of copies.
    pub link: bool,
    /// Whether to keep only the first of each set of duplicates.
    pub without_duplicates: bool,
}

/// What [`Clean`] did with each image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cleaned {
    /// Those that are in the new folder.
    pub kept: usize,
    /// Those that were left out by the screen or the list.
    pub outliers: usize,
    /// Those that were left out only as duplicates.
    pub duplicates: usize,
    /// The screen's account, if its verdicts were used.
    pub screen: Option<Summary>,
}

impl Clean {
    /// Copies what `screen` keeps into `out`.
    pub fn new(screen: Screen, out: impl Into<PathBuf>) -> Self {
        Self { screen, out: out.into(), exclude: None, link: false, without_duplicates: false }
    }

    /// Screens, and fills the folder. It appears whole or not at all.
    pub fn run(&self, context: &Context) -> Result<Cleaned> {
        let source = &self.screen.source;
        Files::check_target(source, &self.out)?;
        let subject = self.screen.import(context)?;
        let (images, loader) = (&subject.images[0], &subject.loader);
        let listed = self.exclude.as_ref().map(|list| loader.excluded(images, source, list));
        let listed = listed.transpose()?;
        let screen = || subject.screen(&mut self.screen.zoo(context)?);
        let screening = (listed.is_none() || self.without_duplicates).then(screen).transpose()?;
        let own = screening.as_ref().filter(|_| listed.is_none());
        let outliers = listed.or_else(|| own.map(|it| it.outliers())).unwrap_or_default();

        let mut kept = Vec::from_iter(0..images.len());
        kept.retain(|index| outliers.binary_search(index).is_err());
        if let Some(screening) = screening.as_ref().filter(|_| self.without_duplicates) {
            kept = screening.distinct(&kept);
        }
        if kept.is_empty() {
            return Err(Error::NothingLeft);
        }
        Files::of(images.clean(), source, loader)?.copy(&kept, &self.out, self.link)?;
        let (kept, outliers) = (kept.len(), outliers.len());
        let (duplicates, screen) = (images.len() - kept - outliers, own.map(|it| it.summary()));
        Ok(Cleaned { kept, outliers, duplicates, screen })
    }
}
