//! Screening a run's data, and keeping the verdicts in the run.

use std::fs;
use std::io::ErrorKind;

use burn::tensor::Device;
use rwgan_data::export::NewFile;
use rwgan_data::{Loader, Mixture};
use rwgan_screen::{Hints, Screener, Screening, Summary};
use serde::{Deserialize, Serialize};

use crate::store::checkpoint::DataIdentity;
use crate::{Config, Error, Result, RunDir, store};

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

/// Screens the images of `config` as its `[screen]` says, at a size that suits the networks.
pub fn screen(
    config: &Config,
    loader: &Loader,
    device: &Device,
    report: impl FnMut(rwgan_screen::Event),
) -> Result<Screening> {
    let screener = Screener::load(config.screen.weights.as_deref(), loader, device)?;
    let shape = Screener::shape(loader.survey(&config.data.source)?);
    let trusted = config.screen.trusted.as_ref().map(|source| loader.load(source, shape));
    let mut hints = Hints::default();
    (hints.trusted, hints.share) = (trusted.transpose()?.map(Mixture::from), config.screen.share);
    Ok(screener.screen(&config.mixture_in(shape, loader.clone())?, &hints, report)?)
}

impl LeftOut {
    /// The outliers of `screening`, which saw the images of `data` in another shape.
    pub fn new(screening: &Screening, data: &Mixture) -> Result<Self> {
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
    pub fn save(&self, run: &RunDir, screening: &Screening, title: &str) -> Result<()> {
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
