//! What can go wrong.

use std::path::PathBuf;

use rwgan_base::printable;
use rwgan_base::text::shown;

use crate::Pretrained;

/// The result of loading or running a network.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each message is complete and safe to print.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// Images could not be read, or the caller asked to stop.
    #[error(transparent)]
    Data(#[from] rwgan_data::Error),

    /// Images could not be made on demand.
    #[error(transparent)]
    Draw(Box<dyn std::error::Error + Send + Sync>),

    /// A source was modified between two passes over it.
    #[error("{} changed while it was being read; try again", printable(.0))]
    Changed(String),

    /// A name is not that of a network.
    #[error("there are no features called `{}`; use one of {}", printable(.0), Pretrained::names())]
    UnknownNetwork(String),

    /// A network's weights are not on this machine and could not be fetched.
    #[error("the {} weights are missing: {cause}", network.weights_name())]
    MissingWeights { network: Pretrained, cause: Box<rwgan_base::Error> },

    /// A weights file is unreadable, or is not for the network.
    #[error("cannot use {} as {} weights: {}", shown(path), network.weights_name(), printable(problem))]
    Weights { network: Pretrained, path: PathBuf, problem: String },

    /// A tokenizer's file is unreadable or malformed.
    #[error("cannot use {} as a tokenizer: {}", shown(path), printable(problem))]
    Tokenizer { path: PathBuf, problem: String },

    /// A network gave NaN or infinity.
    #[error("the {0} network gave features that are not finite; check its weights")]
    NotFinite(Pretrained),

    /// The device failed, or computed something wrong.
    #[error("the device failed: {0}")]
    Device(String),
}

impl Error {
    /// Restates a failure to download a file of `network`.
    pub(crate) fn missing(network: Pretrained) -> impl FnOnce(rwgan_base::Error) -> Self {
        move |cause| match cause {
            rwgan_base::Error::Cancelled => cause.into(),
            cause => Self::MissingWeights { network, cause: Box::new(cause) },
        }
    }
}

impl From<rwgan_base::Error> for Error {
    fn from(error: rwgan_base::Error) -> Self {
        Self::Data(error.into())
    }
}
