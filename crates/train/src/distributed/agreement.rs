//! Makes sure that every process is about to train the same thing.

use rwgan_data::Mixture;

use super::{BatchSplit, ProcessGroup};
use crate::config::{Comparison, Document};
use crate::run::checkpoint::DataIdentity;
use crate::{Config, Error, Result};

impl ProcessGroup {
    /// Fails in every process unless all have the same release, settings and images, and the batch
    /// can be divided among them.
    pub fn check_agreement(&self, config: &Config, data: &Mixture) -> Result<()> {
        let own = (env!("CARGO_PKG_VERSION").to_owned(), config.to_toml(), DataIdentity::of(data));
        let (release, settings, images) = self.value_of(0, Some(own.clone()));
        let difference = if release != own.0 {
            Some(format!("its rwgan is {}, not {release}", own.0))
        } else {
            let leaders = Document::parse("the config of rank 0", &settings)?.resolve()?;
            let settings = config.differences(&leaders, Comparison::Ranks);
            (!settings.is_empty()).then(|| settings.join(", ")).or_else(|| {
                let (there, here) = (images.images, data.len());
                (images != own.2)
                    .then(|| format!("its {here} images are not the same as the {there} there"))
            })
        };

        let mut differs = vec![0.0; self.ranks()];
        differs[self.rank()] = difference.is_some().into();
        if let Some(rank) = self.sum_values(differs).iter().position(|&flag| flag > 0.0) {
            return Err(Error::Disagreement { rank, difference: self.value_of(rank, difference) });
        }
        Ok(BatchSplit::new(config, &config.networks()?, self.clone()).map(drop)?)
    }
}
