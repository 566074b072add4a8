//! Screening a run's data, and keeping the verdicts in the run.

use std::fs;
use std::io::ErrorKind;

use burn::tensor::Device;
use rwgan_data::export::NewFile;
use rwgan_data::{Loader, Mixture};
use rwgan_screen::{Hints, Screener, Screening, Summary};
use serde::{Deserialize, Serialize};

use crate::run::checkpoint::DataIdentity;
use crate::{Config, Error, ProcessGroup, Result, RunDir, store};

/// The version of `screen.json` that this release writes.
const VERSION: u32 = 1;

/// The images that the screen has left out of a run. Once stored, they hold for the whole run.
#[derive(Clone, Serialize, Deserialize)]
pub struct LeftOut {
    version: u32,
    /// All the images, in the shape that the run trains on.
    data: DataIdentity,
    summary: Summary,
    indices: Vec<usize>,
}

/// A run's images, before and after the screen.
pub struct Screened {
    /// All that the config names.
    pub all: Mixture,
    /// Those to train on.
    pub kept: Mixture,
    left_out: Option<LeftOut>,
    /// What the run has yet to store. Only rank 0 has it.
    fresh: Option<Screening>,
}

impl Screened {
    /// Rank 0 reads the verdicts of `run`, or else calls `screen`, and tells the other processes.
    /// Without `screen.enabled`, all the images are kept.
    pub fn new(
        all: Mixture,
        config: &Config,
        run: &RunDir,
        group: &ProcessGroup,
        screen: impl FnOnce() -> Result<Screening>,
    ) -> Result<Self> {
        if !config.screen.enabled {
            return Ok(Self { kept: all.clone(), all, left_out: None, fresh: None });
        }
        let mut fresh = None;
        let left_out = group.leaders(|| match LeftOut::read(run)? {
            Some(stored) => Ok(stored),
            None => LeftOut::new(fresh.insert(screen()?), &all),
        })?;
        let kept = left_out.remove_from(&all).ok_or_else(|| Error::Incompatible {
            run: run.path().into(),
            difference: "the data is not what was screened when the run began".into(),
        })?;
        Ok(Self { all, kept, left_out: Some(left_out), fresh })
    }

    /// What samples are compared with. Where outliers were injected, the truth is known.
    pub fn for_evaluation(&self) -> &Mixture {
        if self.all.injected() > 0 { &self.all } else { &self.kept }
    }

    /// How many images were left out and why, if there was a screen.
    pub fn summary(&self) -> Option<&Summary> {
        self.left_out.as_ref().map(LeftOut::summary)
    }

    /// Puts new verdicts in `run`, which a [`Session`](crate::Session) holds.
    pub fn store(&self, run: &RunDir, config: &Config) -> Result<()> {
        if let (Some(left_out), Some(screening)) = (&self.left_out, &self.fresh) {
            left_out.save(run, screening, &config.data.source.to_string())?;
        }
        Ok(())
    }
}

/// Screens the images of `config` as its `[screen]` says, at a size that suits the networks.
pub fn screen(
    config: &Config,
    loader: &Loader,
    device: &Device,
    report: impl FnMut(rwgan_screen::Event),
) -> Result<Screening> {
    let screener = Screener::load(config.screen.weights.as_deref(), loader, device)?;
    let loader = config.data.reader(loader);
    let shape = Screener::shape(loader.survey(&config.data.source)?);
    let trusted = config.screen.trusted.as_ref().map(|source| loader.load(source, shape));
    let mut hints = Hints::default();
    (hints.trusted, hints.share) = (trusted.transpose()?.map(Mixture::from), config.screen.share);
    Ok(screener.screen(&config.mixture_in(shape, loader)?, &hints, report)?)
}

impl LeftOut {
    /// The outliers of `screening`, which saw the images of `data` in another shape.
    fn new(screening: &Screening, data: &Mixture) -> Result<Self> {
        let summary = screening.summary();
        if summary.images != data.len() {
            return Err(Error::ChangedWhileScreened);
        } else if summary.outliers == summary.images {
            return Err(Error::NothingLeft);
        }
        let (data, indices) = (DataIdentity::of(data), screening.outliers());
        Ok(Self { version: VERSION, data, summary, indices })
    }

    /// What `run` has stored, if it was screened.
    pub fn read(run: &RunDir) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }

        let path = run.verdicts();
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.map_err(Error::reading(&path))?,
        };
        let damaged = |problem: String| Error::Damaged {
            path: path.clone(),
            reason: format!("{problem}; delete it, and resuming will screen again"),
        };
        if let Ok(Versioned { version }) = serde_json::from_slice(&bytes)
            && version > VERSION
        {
            return Err(Error::Newer { path, version });
        }
        let stored: Self = serde_json::from_slice(&bytes).map_err(|it| damaged(it.to_string()))?;
        let Self { indices, data, .. } = &stored;
        if indices.len() >= data.images || indices.iter().any(|&index| index >= data.images) {
            return Err(damaged("it leaves out images that do not exist".into()));
        }
        Ok(Some(stored))
    }

    /// Stores these verdicts in `run`, which a [`Session`](crate::Session) holds, with the table,
    /// the review page and the contact sheet of the `screening` that they came from.
    fn save(&self, run: &RunDir, screening: &Screening, title: &str) -> Result<()> {
        let written = [
            screening.write_table(&run.screen_table()),
            NewFile::save(run.screen_page(), screening.review_page(title).as_bytes()),
            NewFile::save(run.screen_sheet(), &screening.contact_sheet()),
        ];
        for result in written {
            match result {
                // It is from an earlier attempt, and the user may have edited it since.
                Err(rwgan_data::Error::Exists(_)) => {}
                result => result?,
            }
        }
        store::replace(&run.verdicts(), &serde_json::to_vec(self).expect("it is plain data"))
    }

    /// How many images were left out, and why.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// `data` without those images, or `None` if it is not the data that was screened.
    pub fn remove_from(&self, data: &Mixture) -> Option<Mixture> {
        (self.data == DataIdentity::of(data)).then(|| data.without(&self.indices))
    }
}
