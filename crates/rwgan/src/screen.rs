//! Finding what does not belong in a source.

use std::path::PathBuf;
use std::time::Duration;

use indicatif::HumanDuration;
use rwgan_base::{At, NewFile};
use rwgan_data::{
    AnswerFile, Answers, Fit, Framing, Layout, Loader, Mixture, Range, Source, Survey,
};
use rwgan_features::{Precision, Pretrained, Zoo};
use rwgan_screen::{Examination, Hints, Screener, Screening, Words};
use rwgan_train::{Error, Result, config};

use crate::Context;
use crate::outputs::check_outputs;
use crate::train::forecast::seconds_to_describe;
use crate::wording::count;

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
    /// How images are brought to the usual proportions of the source. By default they are stretched,
    /// so that all of each is seen.
    pub fit: Fit,
    /// The stored values that mean black and white, or `None` to work them out.
    pub range: Option<Range>,
    /// What to take from the source.
    pub layout: Layout,
    /// What the transformers multiply in. By default it is [the fastest](Precision::fastest).
    pub precision: Precision,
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
        let mut settings = config::Screen::default();
        settings.enabled = true;
        Self {
            source,
            settings,
            labels: false,
            fit: Fit::Stretch,
            range: None,
            layout: Layout::default(),
            precision: Precision::fastest(),
            table: None,
            page: None,
            sheet: None,
        }
    }

    /// Gives each image a verdict.
    pub fn run(&self, context: &Context) -> Result<Screening> {
        let outputs = [("--out", &self.table), ("--page", &self.page), ("--sheet", &self.sheet)];
        let outputs = outputs.into_iter().filter_map(|(name, it)| Some((name, it.as_deref()?)));
        check_outputs(&Vec::from_iter(outputs))?;
        let screening = self.import(context)?.screen(&mut self.zoo(context)?)?;
        self.write(&screening)?;
        Ok(screening)
    }

    pub(super) fn loader(&self, context: &Context) -> Loader {
        context.loader().fit(self.fit).range(self.range).layout(&self.source, self.layout.clone())
    }

    pub(super) fn zoo(&self, context: &Context) -> Result<Zoo> {
        let mut zoo = Zoo::new(&self.loader(context), &context.device()?.device);
        zoo.set_precision(self.precision, config::GpuPrecision::default());
        Ok(zoo)
    }

    pub(super) fn import(&self, context: &Context) -> Result<Subject<'_>> {
        let (Self { source, settings, .. }, loader) = (self, self.loader(context));
        if let Source::Path(path) = source {
            path.metadata().reading(path)?;
        }
        let framings = Subject::framings(settings, loader.survey(source)?).into_iter();
        let framings = Vec::from_iter(framings.map(|(dims, _)| (dims, self.fit)));
        let images = loader.clone().labels(self.labels).mix_each(source, &[], &framings, 0)?;
        Ok(Subject { source, settings, images, loader })
    }

    fn write(&self, screening: &Screening) -> Result<()> {
        let page = || screening.review_page(&self.source.to_string());
        let table = self.table.as_ref().map(|path| screening.table(path)).transpose()?;
        let page = self.page.as_ref().map(|path| NewFile::holding(path, page().as_bytes()));
        let sheet =
            self.sheet.as_ref().map(|path| NewFile::holding(path, &screening.contact_sheet()));
        Ok(NewFile::finish_all(
            [table, page.transpose()?, sheet.transpose()?].into_iter().flatten(),
        )?)
    }
}

/// A source that has been imported for the screen.
pub(crate) struct Subject<'a> {
    pub(crate) source: &'a Source,
    pub(crate) settings: &'a config::Screen,
    /// In each of the [framings](Self::framings).
    pub(crate) images: Vec<Mixture>,
    /// What read them.
    pub(crate) loader: Loader,
}

impl Subject<'_> {
    /// The framing for the screen's own networks, and with a description, the one for SigLIP.
    pub(crate) fn framings(settings: &config::Screen, survey: Survey) -> Vec<Framing> {
        let for_words = settings.has_words().then(|| Words::framing(survey));
        [Screener::framing(survey)].into_iter().chain(for_words).collect()
    }

    pub(crate) fn screen(&self, zoo: &mut Zoo) -> Result<Screening> {
        // A mistake in the file should not wait for the networks.
        let answers = self.answers()?;
        Ok(self.examine(zoo)?.screening(&answers))
    }

    pub(super) fn answer_file(&self) -> Option<AnswerFile> {
        let path = self.settings.answers.as_ref()?;
        Some(AnswerFile::new(path, &self.images[0], self.source, &self.loader))
    }

    fn answers(&self) -> Result<Answers> {
        Ok(self.answer_file().map(|file| file.read()).transpose()?.unwrap_or_default())
    }

    /// All of screening that does not depend on the answers.
    pub(super) fn examine(&self, zoo: &mut Zoo) -> Result<Examination> {
        let screener = Screener::from_zoo(self.settings.weights.as_deref(), zoo)?;
        let examination = screener.examine(&self.images[0], &self.hints(zoo)?)?;
        self.loader.monitor().check()?;
        Ok(examination)
    }

    /// Loads the trusted images and SigLIP, if the settings need them.
    fn hints(&self, zoo: &mut Zoo) -> Result<Hints> {
        let settings = self.settings;
        let framings = Vec::from_iter(self.images.iter().map(|it| self.loader.framing(it.dims())));
        let trusted = settings.trusted.as_ref().map(|it| self.loader.load_each(it, &framings));
        let trusted = trusted
            .transpose()
            .map_err(Error::about("--trusted (screen.trusted)"))?
            .unwrap_or_default();
        let mut trusted = trusted.into_iter().map(Mixture::from);

        let mut hints = Hints::default();
        (hints.trusted, hints.share) = (trusted.next(), settings.share);
        if let Some(larger) = self.images.get(1) {
            let ([about, not_about], folder) = (settings.phrases(), settings.weights.as_deref());
            let monitor = self.loader.monitor();
            let announce = |images: usize, zoo: &mut Zoo| -> Result<()> {
                let seconds = images as f64 * seconds_to_describe(settings, &self.images[0], zoo)?;
                let (time, images) =
                    (HumanDuration(Duration::from_secs_f64(seconds)), count(images));
                monitor.note(format!("SigLIP will take about {time} for {images} new images."));
                Ok(())
            };
            let download = folder.is_none() && Pretrained::Siglip.is_missing(self.loader.storage());
            if download {
                monitor.note("A description needs SigLIP, which is downloaded once (813 MB).");
                announce(settings.described(larger.len()), zoo)?;
            }
            let words =
                Words::load(&about, &not_about, larger.clone(), trusted.next(), folder, zoo)?
                    .describing_at_most(settings.most_described);
            if let (false, new @ 1..) = (download, words.uncached()) {
                announce(new, zoo)?;
            }
            hints.words = Some(words);
        }
        Ok(hints)
    }
}
