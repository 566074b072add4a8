//! Makes sure that the processes train the same thing, and fail together.

use rwgan_data::Mixture;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{BatchSplit, ProcessGroup};
use crate::config::{Config, Counterpart, Document};
use crate::error::{Error, Result};
use crate::store::checkpoint::DataIdentity;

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
            let settings = config.differences(&leaders, Counterpart::Ranks);
            (!settings.is_empty()).then(|| settings.join(", ")).or_else(|| {
                let (there, here) = (images.images, data.len());
                (images != own.2)
                    .then(|| format!("its {here} images are not the same as the {there} there"))
            })
        };

        if let Some(rank) = self.first_where(difference.is_some()) {
            return Err(Error::Disagreement { rank, difference: self.value_of(rank, difference) });
        }
        Ok(BatchSplit::new(config, &config.networks()?, self.clone()).map(drop)?)
    }

    /// This process's `result`, unless another has failed. So none is left waiting for that one.
    pub fn together<T>(&self, result: Result<T>) -> Result<T> {
        let Some(rank) = self.first_where(result.is_err()) else { return result };
        let describe = |error: &Error| (error.is_cancelled(), error.to_string(), error.is_usage());
        let (is_cancelled, message, is_usage) =
            self.value_of(rank, result.as_ref().err().map(describe));
        result.and(Err(match is_cancelled {
            true => rwgan_base::Error::Cancelled.into(),
            false => Error::InRank { rank, message, is_usage },
        }))
    }

    /// What `make` returns in rank 0, where alone it runs. If it fails, every process does.
    pub fn in_leader<T>(&self, make: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.together(self.leads().then(make).transpose())
    }

    /// As [`Self::in_leader`], and every process is told the value.
    pub fn decided<T>(&self, make: impl FnOnce() -> Result<T>) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
    {
        Ok(self.value_of(0, self.in_leader(make)?))
    }

    /// The lowest rank in which `flag` is set.
    fn first_where(&self, flag: bool) -> Option<usize> {
        let mut flags = vec![0.0; self.ranks()];
        flags[self.rank()] = flag.into();
        self.sum_values(flags).iter().position(|&flag| flag > 0.0)
    }
}
