//! Screening a run's data, and keeping the verdicts in the run.

use std::path::PathBuf;

use rwgan_base::NewFile;
use rwgan_data::Mixture;
use rwgan_screen::{Screening, Summary};
use serde::{Deserialize, Serialize};

use super::RunDir;
use crate::config::Config;
use crate::distributed::ProcessGroup;
use crate::error::{Error, Result};
use crate::store::checkpoint::DataIdentity;
use crate::store::json;

/// The version of `screen.json` that is written.
const VERSION: u32 = 2;

/// The images that the screen has left out of a run. Once stored, they hold for the whole run.
#[derive(Clone, Serialize, Deserialize)]
pub struct LeftOut {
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
    /// All that still exist, if some that were left out have been deleted.
    remaining: Option<Mixture>,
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
            return Ok(Self {
                kept: all.clone(),
                all,
                left_out: None,
                fresh: None,
                remaining: None,
            });
        }
        let mut fresh = None;
        let left_out = group.decided(|| match LeftOut::read(run)? {
            Some(stored) => Ok(stored),
            None => LeftOut::new(fresh.insert(screen()?), &all),
        })?;
        let kept = left_out.remove_from(&all).ok_or_else(|| {
            let (then, now) = (left_out.data.images, all.len());
            let difference = format!(
                "the data is not what was screened when the run began ({then} images then, {now} now)"
            );
            Error::Incompatible { run: run.path().into(), difference }
        })?;
        Ok(Self { all, kept, left_out: Some(left_out), fresh, remaining: None })
    }

    /// Notes that the images at these [places](Mixture::place), in order, only stand in for ones
    /// that are `gone`.
    pub fn lacking(self, gone: &[usize]) -> Self {
        let is_gone = |&index: &usize| gone.binary_search(&self.all.place(index)).is_ok();
        let stand_ins = Vec::from_iter((0..self.all.len()).filter(is_gone));
        Self { remaining: Some(self.all.without(&stand_ins)), ..self }
    }

    /// All the images that still exist.
    pub fn present(&self) -> &Mixture {
        self.remaining.as_ref().unwrap_or(&self.all)
    }

    /// What samples are compared with. Where outliers were injected, the truth is known.
    pub fn for_evaluation(&self) -> &Mixture {
        if self.all.injected() > 0 { self.present() } else { &self.kept }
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
        Ok(Self { data, summary, indices })
    }

    /// What `run` has stored, if it was screened.
    pub fn read(run: &RunDir) -> Result<Option<Self>> {
        let path = run.verdicts();
        let damaged = |problem: &str| Error::Damaged {
            path: path.clone(),
            reason: format!("{problem}; delete it, and resuming will screen again"),
        };
        let is_sound = |Self { indices, data, .. }: &Self| {
            indices.len() < data.images && indices.iter().all(|&index| index < data.images)
        };
        match json::read(&path, VERSION) {
            Err(Error::Damaged { reason, .. }) => Err(damaged(&reason)),
            Ok(Some(stored)) if !is_sound(&stored) => {
                Err(damaged("it leaves out images that do not exist"))
            }
            read => read,
        }
    }

    /// Stores these verdicts in `run`, which a [`Session`](crate::Session) holds, with the table,
    /// the review page and the contact sheet of the `screening` that they came from.
    fn save(&self, run: &RunDir, screening: &Screening, title: &str) -> Result<()> {
        // A file that is there is from an earlier attempt, and the user may have edited it since.
        let vacant = |path: PathBuf| Some(path).filter(|path| !path.exists());
        if let Some(path) = vacant(run.screen_table()) {
            screening.table(&path)?.finish()?;
        }
        if let Some(path) = vacant(run.screen_page()) {
            NewFile::save(path, screening.review_page(title).as_bytes())?;
        }
        if let Some(path) = vacant(run.screen_sheet()) {
            NewFile::save(path, &screening.contact_sheet())?;
        }
        json::write(&run.verdicts(), VERSION, self)
    }

    /// How many images were left out, and why.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// `data` without those images, or `None` if it is not the data that was screened.
    pub fn remove_from(&self, data: &Mixture) -> Option<Mixture> {
        (self.data == DataIdentity::of(data)).then(|| data.screened(&self.indices))
    }
}
