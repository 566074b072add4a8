//! From a config to the images that its run trains on.

use std::mem;

use rwgan_data::{AnswerFile, Aspect, Fit, Loader, Mixture, Survey};
use rwgan_features::Zoo;
use rwgan_train::{
    Carried, Classes, Config, Error, Gan, Imported, LeftOut, Result, RunDir, RunImages, Screened,
};

use super::Overview;
use crate::Context;
use crate::screen::Subject;

/// A crop that cuts this share from an image is a large one.
const LARGE_CROP: f64 = 0.2;
/// There is a warning if more than this share of the images get a large crop.
const MOST_CROPPED: f64 = 0.25;

/// The images that a config names, the same in every process.
pub(super) struct Data {
    imported: Imported,
    /// Whether the run has their manifest already.
    is_recorded: bool,
}

/// Those images, once the screen has seen them.
pub(super) struct Ready {
    data: Data,
    pub(super) screened: Screened,
}

impl Data {
    /// Decodes the source once. Rank 0 may have a `survey` of it already.
    pub(super) fn import(
        config: &Config,
        run: &RunDir,
        survey: Option<Survey>,
        context: &Context,
    ) -> Result<Self> {
        let (group, loader) = (&context.group, context.loader());
        let mut must_screen = false;
        let manifest = group.decided(|| {
            must_screen = config.screen.enabled && LeftOut::read(run)?.is_none();
            if must_screen { Ok(None) } else { Imported::manifest(run, &context.monitor) }
        })?;
        let imported = group.together(match &manifest {
            Some(manifest) => Imported::restore(config, manifest, run, &loader),
            None if must_screen => Self::for_screen(config, survey, &loader),
            None => Imported::new(config, Vec::new(), &loader),
        })?;
        group.check_agreement(config, &imported.listed())?;
        if group.leads() && !run.has_checkpoint() {
            cropping(config, &imported.listed()).inspect(|warning| context.monitor.warn(warning));
        }
        Ok(Self { imported, is_recorded: manifest.is_some() })
    }

    fn for_screen(config: &Config, survey: Option<Survey>, loader: &Loader) -> Result<Imported> {
        let survey =
            survey.map_or_else(|| config.data.reader(loader).survey(&config.data.source), Ok)?;
        Imported::new(config, Subject::framings(&config.screen, survey), loader)
    }

    pub(super) fn listed(&self) -> Mixture {
        self.imported.listed()
    }

    /// Has rank 0 screen them, unless the config says not to or `run` has the verdicts.
    pub(super) fn screen(
        mut self,
        config: &Config,
        run: &RunDir,
        zoo: &mut Zoo,
        context: &Context,
    ) -> Result<Ready> {
        // If the critic's frozen network is missing, that should show before the long screen.
        context.group.together(Gan::load_frozen(config, zoo))?;
        let (images, loader) = (
            mem::take(&mut self.imported.for_screen),
            config.data.reader(zoo.loader()).fit(Fit::Stretch),
        );
        let subject =
            Subject { source: &config.data.source, settings: &config.screen, images, loader };
        let screen = || match subject.images.is_empty() {
            true => Err(Error::ChangedWhileScreened),
            false => subject.screen(zoo),
        };
        let screened = Screened::new(self.listed(), config, run, &context.group, screen)?;
        if context.group.leads() && subject.images.is_empty() && overrules(config, &screened) {
            context.monitor.warn(
                "the run keeps the verdicts that it began with, and some answers now differ; to \
                 use those, start a new run, if you like --from this one",
            );
        }
        screened
            .summary()
            .iter()
            .flat_map(|summary| &summary.doubts)
            .for_each(|it| context.monitor.warn(it));
        if let Some(labels) = screened.kept.labels() {
            let classes = Classes::of(labels);
            for name in labels.names().iter().filter(|name| classes.find(name).is_err()) {
                context
                    .monitor
                    .warn(format!("no image of the class {name} is left, so the model lacks it"));
            }
        }
        Ok(Ready { screened: screened.lacking(&self.imported.gone), data: self })
    }
}

/// A warning, if cropping cuts much from many of the `images`.
fn cropping(config: &Config, images: &Mixture) -> Option<String> {
    let report = images.clean().report();
    let cropped = report.cropped(config.dims(), LARGE_CROP);
    if config.data.fit != Fit::Crop || cropped <= MOST_CROPPED {
        return None;
    }
    let (own, usual) = (config.data.aspect, report.aspect());
    let other_aspect = match config.model.draws_rectangles() {
        true if usual != own && usual != Aspect::SQUARE => format!("data.aspect={usual}, or "),
        _ => String::new(),
    };
    Some(format!(
        "cropping to {own} cuts over a fifth from {:.0}% of the images; to keep more, set \
         {other_aspect}data.fit to pad or stretch",
        100.0 * cropped
    ))
}

/// Whether the answers file contradicts the verdicts that a run has stored.
fn overrules(config: &Config, screened: &Screened) -> bool {
    let Some(path) = config.screen.answers.as_ref().filter(|_| config.screen.enabled) else {
        return false;
    };
    let (present, kept) = (screened.present(), &screened.kept);
    let kept = Vec::from_iter((0..kept.len()).map(|index| kept.place(index)));
    let answers = AnswerFile::new(path, present, &config.data.source, &Loader::default()).read();
    let differs =
        |(index, is_outlier)| kept.binary_search(&present.place(index)).is_ok() == is_outlier;
    answers.is_ok_and(|answers| answers.into_iter().any(differs))
}

impl Ready {
    /// Stores what `run` lacks of the manifest and the verdicts.
    pub(super) fn record(&self, run: &RunDir, config: &Config) -> Result<()> {
        if !self.data.is_recorded {
            self.data.imported.record(run, config, &self.screened.kept)?;
        }
        self.screened.store(run, config)
    }

    /// What the run has learnt from, once it has `dropped` some.
    pub(super) fn images(&self, dropped: &[(usize, f32)]) -> RunImages {
        RunImages::new(&self.data.imported, &self.screened.kept, dropped)
    }

    pub(super) fn overview(
        &self,
        run: RunDir,
        first_step: u64,
        carried: Option<Carried>,
    ) -> Overview {
        let Screened { all, kept, .. } = &self.screened;
        Overview {
            run,
            first_step,
            images: all.len(),
            injected: all.injected(),
            screen: self.screened.summary().cloned(),
            injected_left_out: all.injected() - kept.injected(),
            classes: kept.labels().map(Classes::of).unwrap_or_default(),
            carried,
        }
    }
}
