//! A run's images: as the source has them at first, and ever after as the run recorded them.

use std::path::Path;

use rwgan_base::Monitor;
use rwgan_data::{Framing, Loader, Manifest, Mixture, Restored, Source};

use super::RunDir;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::store::json;
use crate::store::tensors::damaged;

/// The version of `images.json` that this release writes.
const VERSION: u32 = 1;

/// The images that a config names, before the screen.
pub struct Imported {
    /// The source with any injected outliers, before `data.exclude`.
    whole: Mixture,
    excluded: Vec<usize>,
    /// The indices in `whole` of images that were left out and have been deleted since.
    pub gone: Vec<usize>,
    /// What is [listed](Self::listed), in each of the screen's framings.
    pub for_screen: Vec<Mixture>,
}

impl Imported {
    /// Decodes the source, in one pass for training and for the framings of any `screen`.
    pub fn new(config: &Config, screen: Vec<Framing>, loader: &Loader) -> Result<Self> {
        let (loader, source) = (config.loader(loader), &config.data.source);
        let framings = Vec::from_iter([loader.framing(config.dims())].into_iter().chain(screen));
        let mut mixtures =
            loader.mix_each(source, &config.contaminations(), &framings, config.seed)?;
        let whole = mixtures.remove(0);
        let list = config.data.exclude.as_ref().map(|list| loader.excluded(&whole, source, list));
        let excluded = list.transpose()?.unwrap_or_default();
        let for_screen = mixtures.iter().map(|images| images.without(&excluded)).collect();
        Ok(Self { whole, excluded, gone: Vec::new(), for_screen })
    }

    /// The images that `manifest` describes, found among those that the source has now.
    pub fn restore(
        config: &Config,
        manifest: &Manifest,
        run: &RunDir,
        loader: &Loader,
    ) -> Result<Self> {
        let (loader, source) = (config.loader(loader), &config.data.source);
        let present = loader.mix(source, &[], config.dims(), config.seed)?;
        let listed = match &config.data.exclude {
            None => Some(Vec::new()),
            Some(list) if list.exists() => Some(Loader::still_excluded(&present, source, list)?),
            Some(list) => {
                let list = list.display();
                loader.monitor().warn(format!("{list} is gone; the run leaves out what it did"));
                None
            }
        };
        let restored = manifest.restore(&present, listed.as_deref()).map_err(|changes| {
            let screened = if config.screen.enabled { " and is not what was screened" } else { "" };
            let difference = format!("the data has changed{screened} ({changes})");
            Error::Incompatible { run: run.path().into(), difference }
        });
        let Restored { images, gone, .. } = restored?;
        let whole = loader.inject(images, &config.contaminations(), config.seed)?;
        let mut excluded = manifest.excluded().to_vec();
        excluded.retain(|&index| index < whole.len());
        Ok(Self { whole, excluded, gone, for_screen: Vec::new() })
    }

    /// The images that `data.exclude` leaves.
    pub fn listed(&self) -> Mixture {
        self.whole.without(&self.excluded)
    }

    /// The images that still exist, except those that are `kept`.
    pub(crate) fn other_than(&self, kept: &Mixture) -> Mixture {
        let places = (0..kept.len()).map(|index| kept.place(index));
        self.whole.without(&Vec::from_iter(places.chain(self.gone.iter().copied())))
    }

    /// What `run` recorded of its source, if that can be used.
    pub fn manifest(run: &RunDir, monitor: &Monitor) -> Result<Option<Manifest>> {
        match read_manifest(&run.manifest()) {
            Err(error @ Error::Damaged { .. }) => {
                monitor.warn(format!("{error}; the source must be exactly as it was"));
                Ok(None)
            }
            read => read,
        }
    }

    /// Records these images in `run`, which trains on those that are `kept`.
    pub fn record(&self, run: &RunDir, config: &Config, kept: &Mixture) -> Result<()> {
        // Nobody tidies a dataset that has a name.
        let is_users = matches!(config.data.source, Source::Path(_));
        let manifest = is_users.then(|| Manifest::new(&self.whole, &self.excluded, kept)).flatten();
        manifest.iter().try_for_each(|manifest| json::write(&run.manifest(), VERSION, manifest))
    }
}

fn read_manifest(path: &Path) -> Result<Option<Manifest>> {
    match json::read::<Manifest>(path, VERSION)? {
        Some(manifest) if !manifest.is_sound() => Err(damaged(path, "it contradicts itself")),
        manifest => Ok(manifest),
    }
}
