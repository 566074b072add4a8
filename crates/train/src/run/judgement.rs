//! The judgement that a run keeps.

use rwgan_judge::Judgement;

use super::RunDir;
use crate::error::Result;
use crate::store::generator::ModelFile;
use crate::store::{self, json};

/// The version of `judgement.json` that this release writes.
const VERSION: u32 = 1;

impl RunDir {
    /// The judgement that it keeps, unless it has been trained further since.
    pub fn kept_judgement(&self) -> Result<Option<Judgement>> {
        let step = ModelFile::open(&self.generator())?.description.step;
        let is_current = |it: &Judgement| it.progress.as_ref().is_some_and(|it| it.step == step);
        Ok(json::read(&self.judgement(), VERSION)?.filter(is_current))
    }

    pub(crate) fn keep_judgement(&self, judgement: &Judgement) -> Result<()> {
        let page = judgement.page(&self.path().to_string_lossy());
        store::replace(&self.judgement_page(), page.as_bytes())?;
        json::write(&self.judgement(), VERSION, judgement)
    }
}
