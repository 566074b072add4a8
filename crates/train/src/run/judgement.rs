//! The judgement that a run keeps.

use rwgan_base::NewFile;
use rwgan_features::Pretrained;
use rwgan_judge::Judgement;

use super::RunDir;
use crate::error::Result;
use crate::store::generator::ModelFile;
use crate::store::json;

/// The version of `judgement.json` that this release writes.
const VERSION: u32 = 1;

impl RunDir {
    /// The judgement that it keeps, unless it has been trained further since.
    pub fn kept_judgement(&self) -> Result<Option<Judgement>> {
        let step = ModelFile::open(&self.generator())?.description.step;
        let is_current = |it: &Judgement| it.progress.as_ref().is_some_and(|it| it.step == step);
        let mut kept = json::read(&self.judgement(), VERSION)?.filter(is_current);
        // A run keeps only a judgement in the default features, which once shared this name.
        if let Some(judgement) = kept.as_mut().filter(|it| it.features == "dinov2-small") {
            let network = Pretrained::Dinov2Coarse;
            (judgement.features, judgement.metric) =
                (network.into(), network.distance_name().into());
        }
        Ok(kept)
    }

    /// Stores the judgement of its latest generator, and the page of that.
    pub fn keep_judgement(&self, judgement: &Judgement) -> Result<()> {
        let page = judgement.page(&self.path().to_string_lossy());
        NewFile::replace(self.judgement_page(), page.as_bytes())?;
        json::write(&self.judgement(), VERSION, judgement)
    }
}
