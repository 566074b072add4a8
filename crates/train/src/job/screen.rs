//! Finding what does not belong in a source.

use std::path::PathBuf;

use rwgan_data::export::NewFile;
use rwgan_data::{Fit, Loader, Mixture, Range, Source};
use rwgan_features::Zoo;
use rwgan_screen::{Hints, Screener, Screening};

use super::{Context, check_outputs};
use crate::config;
use crate::error::{Error, Result};
use crate::run::Task;

/// The settings of `rwgan outliers SOURCE`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Screen {
    /// The images.
    pub source: Source,
    /// What is known about them, and where the networks are, as in a config's `[screen]`.
    pub settings: config::Screen,
    /// Whether to screen each class on its own, and look for wrong labels.
    pub labels: bool,
    /// How images that are not square are made so.
    pub fit: Fit,
    /// The stored values that mean black and white, or `None` to work them out.
    pub range: Option<Range>,
    /// Where to write the verdicts as a table. The outputs appear together or not at all.
    pub table: Option<PathBuf>,
    /// Where to write the page on which to review them.
    pub page: Option<PathBuf>,
    /// Where to write a contact sheet.
    pub sheet: Option<PathBuf>,
}

impl Screen {
    /// Screens `source` with no hints, and writes nothing.
    pub fn new(source: Source) -> Self {
        Self {
            source,
            settings: config::Screen { enabled: true, ..Default::default() },
            labels: false,
            fit: Fit::default(),
            range: None,
            table: None,
            page: None,
            sheet: None,
        }
    }

    /// Gives each image a verdict.
    pub fn run(&self, context: &Context) -> Result<Screening> {
        if let Source::Path(path) = &self.source {
            path.metadata().map_err(Error::reading(path))?;
        }
        let outputs = [("--out", &self.table), ("--page", &self.page), ("--sheet", &self.sheet)];
        let outputs = outputs.into_iter().filter_map(|(name, it)| Some((name, it.as_deref()?)));
        check_outputs(&Vec::from_iter(outputs))?;

        let loader = context.loader().fit(self.fit).range(self.range);
        let shape = Screener::shape(loader.survey(&self.source)?);
        let mut zoo = Zoo::new(&loader, &context.device()?.device);
        let screener = Screener::from_zoo(self.settings.weights.as_deref(), &mut zoo)?;
        let images = loader.clone().labels(self.labels).mix(&self.source, &[], shape, 0)?;
        let screening = screen(&screener, &images, &self.settings, &loader, context)?;
        self.write(&screening)?;
        Ok(screening)
    }

    fn write(&self, screening: &Screening) -> rwgan_data::Result<()> {
        let page = || screening.review_page(&self.source.to_string());
        let files = [
            self.table.as_ref().map(|path| screening.table(path)),
            self.page.as_ref().map(|path| NewFile::holding(path, page().as_bytes())),
            self.sheet.as_ref().map(|path| NewFile::holding(path, &screening.contact_sheet())),
        ];
        NewFile::finish_all(files.into_iter().flatten().collect::<Result<Vec<_>, _>>()?)
    }
}

/// Screens `images`, which `loader` has read in the screen's shape.
pub(super) fn screen(
    screener: &Screener,
    images: &Mixture,
    settings: &config::Screen,
    loader: &Loader,
    context: &Context,
) -> Result<Screening> {
    let (hints, mut running) = (hints(settings, images, loader)?, None);
    let screening = screener.screen(images, &hints, |event| match event {
        rwgan_screen::Event::Embedded { network, done, total } => {
            context.track(&mut running, Task::Screen(network), [done, total]);
        }
        rwgan_screen::Event::Warning(message) => context.warn(message),
        _ => {}
    })?;
    context.cancel.check()?;
    Ok(screening)
}

/// What `settings` say about `images`.
pub(crate) fn hints(settings: &config::Screen, images: &Mixture, loader: &Loader) -> Result<Hints> {
    let trusted = settings.trusted.as_ref().map(|source| loader.load(source, images.shape()));
    let mut hints = Hints::default();
    hints.trusted = trusted.transpose().map_err(Error::ScreenTrusted)?.map(Mixture::from);
    hints.share = settings.share;
    Ok(hints)
}
