//! What can go wrong.

use std::path::{Path, PathBuf};

use rwgan_data::printable;
use rwgan_features::Pretrained;

use crate::{Keep, Network};

/// The result of extracting or comparing features.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each message is complete and safe to print.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// Images could not be read, or a file could not be written.
    #[error(transparent)]
    Data(#[from] rwgan_data::Error),

    /// Images could not be made on demand.
    #[error(transparent)]
    Draw(Box<dyn std::error::Error + Send + Sync>),

    /// A name is not that of a [`Network`].
    #[error("there are no features called `{}`; use one of {}", printable(.0), Network::names())]
    UnknownNetwork(String),

    /// A name is not that of any [features](crate::features_named).
    #[error("there are no features called `{}`; use one of {}, siglip", printable(.0), Network::names())]
    UnknownFeatures(String),

    /// A network's weights are not on this machine and could not be fetched.
    #[error(
        "the {network} weights are missing: {cause}. Or name a file with --weights (in a config, \
         evaluation.weights), or choose other features: `inception` comes from GitHub, `dinov2` \
         from Hugging Face, and `digits`, for MNIST, is built in"
    )]
    MissingWeights { network: Network, cause: Box<rwgan_data::Error> },

    /// A weights file is unreadable, or is not for the network.
    #[error("cannot use {} as {network} weights: {}", shown(path), printable(problem))]
    Weights { network: Network, path: PathBuf, problem: String },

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

    /// A source was modified between two passes over it.
    #[error("{} changed while it was being read; try again", printable(.0))]
    Changed(String),

    /// A network gave NaN or infinity.
    #[error("the {0} network gave features that are not finite; check its weights")]
    NotFinite(Network),

    /// A network failed in some other way.
    #[error(transparent)]
    Network(rwgan_features::Error),

    /// A matrix has clearly negative eigenvalues, or none could be computed.
    #[error("`sigma` is not a covariance matrix; compute the statistics again from the images")]
    NotCovariance,

    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Whether a setting is at fault, rather than a file or the system.
    pub fn is_usage(&self) -> bool {
        match self {
            Self::Data(error) => error.is_usage(),
            Self::UnknownNetwork(_)
            | Self::UnknownFeatures(_)
            | Self::DifferentFeatures(..)
            | Self::TooMany { .. } => true,
            _ => false,
        }
    }

    /// Restates a failure of `network`, with the remedies that the metrics offer.
    pub(crate) fn of(network: Pretrained) -> impl FnOnce(rwgan_features::Error) -> Self {
        use rwgan_features::Error::{Cancelled, MissingWeights, NotFinite, Weights};
        move |error| match (error, Network::of(network)) {
            (MissingWeights { cause, .. }, Ok(network)) => Self::MissingWeights { network, cause },
            (Weights { path, problem, .. }, Ok(network)) => {
                Self::Weights { network, path, problem }
            }
            (NotFinite(_), Ok(network)) => Self::NotFinite(network),
            (Cancelled, _) => Self::Interrupted,
            (other, _) => Self::Network(other),
        }
    }
}

/// Refuses a set of `found` images where `needed` are.
pub(crate) fn require(needed: usize, purpose: &str, set: &str, found: usize) -> Result<()> {
    if found < needed {
        return Err(Error::TooFew { purpose: purpose.into(), needed, set: set.into(), found });
    }
    Ok(())
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).into_owned()
}
