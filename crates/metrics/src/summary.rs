//! What is kept of a set's features, and the comparison of two sets.

use rwgan_features::{Features, Space};

use crate::error::require;
use crate::statistics::Accumulator;
use crate::{Error, KernelDistance, Overlap, Result, Statistics, Subsets};
use crate::{frechet_distance, kernel_distance};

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

    /// Refuses a `set` of `count` images that is too small or too large to be summarised like this.
    pub fn check(self, set: &str, count: usize) -> Result<()> {
        if self == Self::Features && count > Self::MOST_FEATURES {
            return Err(Error::TooMany { set: set.into(), found: count });
        }
        require(2, "a distance", set, count)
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

/// The metrics that a comparison gives beside the Fréchet distance. Each needs [`Keep::Features`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras {
    /// The kernel distance.
    pub kernel: bool,
    /// Precision and recall, with the radius at this neighbour.
    pub neighbours: Option<usize>,
}

/// How far two sets are apart.
#[derive(Clone, Copy, Debug)]
pub struct Distances {
    /// The Fréchet distance.
    pub frechet: f64,
    /// The kernel distance, if it was asked for.
    pub kernel: Option<KernelDistance>,
    /// Precision and recall, likewise.
    pub overlap: Option<Overlap>,
}

impl Summary {
    /// Keeps all of at least two vectors, which may come from any network.
    pub fn of(features: Features) -> Result<Self> {
        Ok(Self { statistics: Statistics::of(&features)?, features: Some(features) })
    }

    /// Summarises at least two vectors of `space`, which arrive in `slices`.
    pub fn gather<E: From<Error>>(
        slices: impl Iterator<Item = Result<Features, E>>,
        space: Space,
        keep: Keep,
    ) -> Result<Self, E> {
        let (mut sums, mut kept, mut count) = (None, Vec::new(), 0);
        for slice in slices {
            let slice = slice?;
            sums.get_or_insert_with(|| Accumulator::new(slice.dimensions())).add(&slice);
            count += slice.len();
            if keep == Keep::Features {
                kept.extend(slice.into_values());
            }
        }
        keep.check("the set", count)?;
        let statistics = sums.expect("there are vectors").finish(Some(space));
        let features =
            (keep == Keep::Features).then(|| Features::new(statistics.dimensions(), kept));
        Ok(Self { statistics, features })
    }

    /// Compares `samples` with this set, which is the reference.
    ///
    /// # Panics
    /// If there are `extras`, and a side has only its statistics.
    pub fn compare(&self, samples: &Self, extras: Extras) -> Result<Distances> {
        let sides = || [self, samples].map(|it| it.features.as_ref().expect("they were kept"));
        let kernel =
            |[reference, samples]: [_; 2]| kernel_distance(reference, samples, Subsets::default());
        let overlap = |k, [reference, samples]: [_; 2]| Overlap::of(reference, samples, k);
        Ok(Distances {
            frechet: frechet_distance(&self.statistics, &samples.statistics)?,
            kernel: extras.kernel.then(|| kernel(sides())).transpose()?,
            overlap: extras.neighbours.map(|k| overlap(k, sides())).transpose()?,
        })
    }
}

impl From<Statistics> for Summary {
    fn from(statistics: Statistics) -> Self {
        Self { statistics, features: None }
    }
}
