//! What can go wrong.

use std::path::PathBuf;

use rwgan_base::printable;
use rwgan_base::text::shown;

use crate::Keep;

/// The result of comparing features.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each message is complete and safe to print.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A statistics file is unreadable or malformed.
    #[error("cannot use {} as statistics: {}", shown(path), printable(problem))]
    Statistics { path: PathBuf, problem: String },

    /// Two sets of statistics are not in the same features.
    #[error("cannot compare {0} with {1}; compute both sides with the same features and weights")]
    DifferentFeatures(String, String),

    /// A set has too few images for a metric.
    #[error("{purpose} needs at least {needed} images, but {} has {found}", printable(set))]
    TooFew { purpose: String, needed: usize, set: String, found: usize },

    /// A set has more images than [`Keep::MOST_FEATURES`].
    #[error(
        "{} has {found} images, but features are kept for at most {}; pass a smaller --count",
        printable(set),
        Keep::MOST_FEATURES
    )]
    TooMany { set: String, found: usize },

    /// A matrix has clearly negative eigenvalues, or none could be computed.
    #[error("`sigma` is not a covariance matrix; compute the statistics again from the images")]
    NotCovariance,
}

impl Error {
    /// Whether a setting is at fault, rather than a file.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::DifferentFeatures(..) | Self::TooMany { .. })
    }
}

/// Refuses a set of `found` images where `needed` are.
pub fn require(needed: usize, purpose: &str, set: &str, found: usize) -> Result<()> {
    if found < needed {
        return Err(Error::TooFew { purpose: purpose.into(), needed, set: set.into(), found });
    }
    Ok(())
}
