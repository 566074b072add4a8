//! What can go wrong.

use crate::{FEWEST_TRUSTED, MOST_IMAGES};

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its message names the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages document the variants")]
pub enum Error {
    #[error(transparent)]
    Features(#[from] rwgan_features::Error),
    #[error(
        "there are {0} images, and at most {MOST_IMAGES} can be screened; screen them in parts"
    )]
    TooManyImages(usize),
    #[error(
        "the trusted source needs at least {FEWEST_TRUSTED} different images and has {0}; give \
         about 100, or none"
    )]
    TooFewTrusted(usize),
    #[error("the share to leave out is {0}; give a number from 0 to 1")]
    Share(f64),
}

impl Error {
    /// Whether an argument or a setting is at fault, rather than a file or the system.
    pub fn is_usage(&self) -> bool {
        !matches!(self, Self::Features(_))
    }
}
