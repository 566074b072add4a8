//! What can go wrong.

use std::path::PathBuf;

use rwgan_data::printable;

use crate::Pretrained;

/// The result of loading or running a network.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each message is complete and safe to print.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A network's weights are not on this machine and could not be fetched.
    #[error("the {network} weights are missing: {cause}")]
    MissingWeights { network: Pretrained, cause: Box<rwgan_data::Error> },

    /// A weights file is unreadable, or is not for the network.
    #[error(
        "cannot use {} as {network} weights: {}",
        printable(&path.to_string_lossy()), printable(problem)
    )]
    Weights { network: Pretrained, path: PathBuf, problem: String },

    /// A tokenizer's file is unreadable or malformed.
    #[error("cannot use {} as a tokenizer: {}", printable(&path.to_string_lossy()), printable(problem))]
    Tokenizer { path: PathBuf, problem: String },

    /// A network gave NaN or infinity.
    #[error("the {0} network gave features that are not finite; check its weights")]
    NotFinite(Pretrained),

    /// The device failed, or computed something wrong.
    #[error("the device failed: {0}")]
    Device(String),

    /// The caller asked to [stop](rwgan_data::Cancel).
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Restates a failure to download a file of `network`.
    pub(crate) fn missing(network: Pretrained) -> impl FnOnce(rwgan_data::Error) -> Self {
        move |cause| match cause {
            rwgan_data::Error::Cancelled => Self::Cancelled,
            cause => Self::MissingWeights { network, cause: Box::new(cause) },
        }
    }
}
