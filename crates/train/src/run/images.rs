//! What a run learnt from, and what it was not to learn.

use rwgan_base::Error::Read;
use rwgan_base::quoted;
use rwgan_data::{Loader, Mixture, Source};

use super::resume::newest_whole;
use super::screening::LeftOut;
use super::{Imported, RunDir};
use crate::error::{Error, Result};

/// A run's images, as it read them.
#[derive(Clone, Debug)]
pub struct RunImages {
    /// Those that its samples should be like.
    pub kept: Mixture,
    /// Those that were screened out, excluded, dropped or injected, and still exist.
    pub outliers: Mixture,
}

impl RunImages {
    /// Finds the images of `run`, and changes nothing there.
    pub fn load(run: &RunDir, loader: &Loader) -> Result<Self> {
        let (config, monitor) = (run.settings()?, loader.monitor());
        let changed = |difference: &str| Error::DataChanged {
            run: run.path().into(),
            difference: difference.into(),
        };
        let imported = match Imported::manifest(run, monitor)? {
            Some(manifest) => Imported::restore(&config, &manifest, run, loader),
            None => Imported::new(&config, Vec::new(), loader),
        };
        let imported = imported.map_err(|error| match error {
            Error::Incompatible { difference, .. } => changed(&difference),
            error if matches!(error.base(), Some(Read { .. })) => changed(&error.to_string()),
            error => error,
        })?;
        let trained_on = match LeftOut::read(run)? {
            Some(left_out) => left_out.remove_from(&imported.listed()),
            None => Some(imported.listed()),
        };
        let trained_on = trained_on.ok_or_else(|| changed("the data is not what was screened"))?;
        let drops = config.objective.drop_every > 0 && run.has_checkpoint();
        let checkpoint = if drops { newest_whole(run, monitor)?.0 } else { None };
        let dropped = checkpoint.and_then(|it| it.state.outliers).map(|it| it.dropped);
        Ok(Self::new(&imported, &trained_on, &dropped.unwrap_or_default()))
    }

    /// `dropped` has indices among the images that were `trained_on`.
    pub fn new(imported: &Imported, trained_on: &Mixture, dropped: &[(usize, f32)]) -> Self {
        let dropped = dropped.iter().map(|&(index, _)| index).filter(|&it| it < trained_on.len());
        let injected = trained_on.clean().len()..trained_on.len();
        let kept = trained_on.without(&Vec::from_iter(dropped.chain(injected)));
        Self { outliers: imported.other_than(&kept), kept }
    }
}

impl RunDir {
    /// A warning, if `source` is the run's own and has images that the run left out. `rwgan COMMAND
    /// RUN` is the remedy that it gives.
    pub fn caveat(&self, source: &Source, command: &str) -> Option<String> {
        let config = self.settings().ok().filter(|config| config.reads(source))?;
        // Injected outliers are not in the source.
        let is_screened =
            LeftOut::read(self).ok().flatten().is_some_and(|it| it.summary().outliers > 0);
        let has_outliers =
            config.data.exclude.is_some() || (is_screened && config.contaminations().is_empty());
        has_outliers.then(|| {
            format!(
                "{source} has images that the run left out, which count against it here; `rwgan \
                 {command} {}` compares with those that it kept",
                quoted(self.path())
            )
        })
    }
}
