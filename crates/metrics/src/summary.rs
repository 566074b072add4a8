//! Streaming a set of images through a network.

use std::ops::ControlFlow;

use crate::statistics::Accumulator;
use crate::{Error, Extractor, Features, ImageSet, Result, Statistics};

/// What to keep of a set's features.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    /// Their mean and covariance, whose memory does not depend on the number of images.
    Statistics,
    /// Every vector as well.
    Features,
}

impl Keep {
    /// The most images whose features are kept: 2 GB of Inception's.
    pub const MOST_FEATURES: usize = 250_000;

    /// Refuses a set that is too small or too large to be summarised like this.
    pub fn check(self, set: &ImageSet<'_>) -> Result<()> {
        if self == Self::Features && set.len() > Self::MOST_FEATURES {
            return Err(Error::TooMany { set: set.name().into(), found: set.len() });
        }
        set.require(2, "a distance")
    }
}

/// What is kept of a set of images.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    /// The mean and covariance of its features.
    pub statistics: Statistics,
    /// The features themselves, under [`Keep::Features`].
    pub features: Option<Features>,
}

/// A watcher that lets the work run to its end.
pub fn unwatched(_done: usize) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

impl Extractor {
    /// Summarises a set of at least two images.
    ///
    /// After each batch `watch` is told how many images are done, and may interrupt the work.
    pub fn summarise(
        &self,
        set: &ImageSet<'_>,
        keep: Keep,
        mut watch: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Summary> {
        keep.check(set)?;
        let mut accumulator = Accumulator::new(self.dimensions());
        let mut kept = (keep == Keep::Features).then(Vec::new);
        let mut done = 0;
        for batch in self.batches(set.inputs(&self.embedder)?) {
            let batch = batch?;
            accumulator.add(&batch);
            if let Some(kept) = &mut kept {
                kept.extend_from_slice(batch.values());
            }
            done += batch.len();
            if watch(done).is_break() {
                return Err(Error::Interrupted);
            }
        }
        Ok(Summary {
            statistics: accumulator.finish(Some(self.origin())),
            features: kept.map(|values| Features::new(self.dimensions(), values)),
        })
    }
}
