//! What can go wrong with a file.

use std::io;
use std::path::{Path, PathBuf};

use crate::text::shown;

/// The result of reading, writing or downloading.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each message is complete and safe to print.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A file is unreadable, damaged, ambiguous or past a limit.
    #[error("cannot read {}: {}", shown(path), shown(describe(cause)))]
    Read { path: PathBuf, cause: io::Error },

    /// A file could not be written.
    #[error("cannot write {}: {cause}", shown(path))]
    Write { path: PathBuf, cause: io::Error },

    /// Writing would replace something.
    #[error("{} already exists; choose another name or remove it", shown(.0))]
    Exists(PathBuf),

    /// A file could not be fetched.
    #[error(
        "cannot download {}: {}; fetch it another way and put it at {}, or set RWGAN_MIRROR",
        shown(url),
        shown(cause),
        shown(path)
    )]
    Download { url: String, path: PathBuf, cause: String },

    /// The caller asked to [stop](crate::Cancel).
    #[error("cancelled")]
    Cancelled,
}

/// Attaches the path to an I/O error.
pub trait At<T> {
    /// The error happened while reading `path`.
    fn reading(self, path: impl AsRef<Path>) -> Result<T>;
    /// The error happened while writing `path`.
    fn writing(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn reading(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| Error::Read { path: path.as_ref().into(), cause })
    }

    fn writing(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| Error::Write { path: path.as_ref().into(), cause })
    }
}

/// The error for bytes that are not what their format requires.
pub fn invalid(problem: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.to_string())
}

/// The message of `cause`, in the same words for every decoder that runs out of bytes.
pub fn describe(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => "it is truncated, or claims more than it holds".into(),
        _ => cause.to_string(),
    }
}
