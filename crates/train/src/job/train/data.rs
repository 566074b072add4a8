//! From a config to the images that its run trains on.

use rwgan_data::{Mixture, Survey};
use rwgan_features::Zoo;
use rwgan_screen::Screener;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::gan::Preprocessor;
use crate::job::{Context, screen};
use crate::run::screening::{LeftOut, Screened};
use crate::run::{Carried, Imported, Overview, RunDir};
use crate::store::Classes;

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
        let report = &mut |event| context.tell(event);
        let mut must_screen = false;
        let manifest = group.decided(|| {
            must_screen = config.screen.enabled && LeftOut::read(run)?.is_none();
            if must_screen { Ok(None) } else { Imported::manifest(run, report) }
        })?;
        let imported = group.together(match &manifest {
            Some(manifest) => Imported::restore(config, manifest, run, &loader, report),
            None => {
                let look = || config.data.reader(&loader).survey(&config.data.source);
                let survey = must_screen.then(|| survey.map_or_else(look, Ok)).transpose();
                let shape = survey.map(|survey| survey.map(Screener::shape)).map_err(Into::into);
                shape.and_then(|shape| Imported::new(config, shape, &loader))
            }
        })?;
        group.check_agreement(config, &imported.listed())?;
        Ok(Self { imported, is_recorded: manifest.is_some() })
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
        // If the critic's frozen network is missing, the user need not wait for the screen to learn it.
        context.group.together(Preprocessor::new(config, zoo))?;
        let images = self.imported.for_screen.take();
        let screened = Screened::new(self.listed(), config, run, &context.group, || {
            let screener = Screener::from_zoo(config.screen.weights.as_deref(), zoo)?;
            let images = images.ok_or(Error::ChangedWhileScreened)?;
            let loader = config.data.reader(zoo.loader());
            screen::screen(&screener, &images, &config.screen, &loader, context)
        })?;
        screened
            .summary()
            .iter()
            .flat_map(|summary| &summary.doubts)
            .for_each(|it| context.warn(it));
        if let Some(labels) = screened.kept.labels() {
            let classes = Classes::of(labels);
            for name in labels.names().iter().filter(|name| classes.find(name).is_err()) {
                context
                    .warn(format!("no image of the class {name} is left, so the model lacks it"));
            }
        }
        Ok(Ready { screened: screened.lacking(&self.imported.gone), data: self })
    }
}

impl Ready {
    /// Stores what `run` lacks of the manifest and the verdicts.
    pub(super) fn record(&self, run: &RunDir, config: &Config) -> Result<()> {
        if !self.data.is_recorded {
            self.data.imported.record(run, config, &self.screened.kept)?;
        }
        self.screened.store(run, config)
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
