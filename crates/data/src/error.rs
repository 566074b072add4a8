//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

use crate::text::{listed, shown};
use crate::{ImageShape, Source, limits};

/// The result of reading or writing images.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each message is complete and safe to print: it names the file or setting, and the
/// fix where there is one.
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

    /// A source is neither a known name nor an existing path.
    #[error(
        "there is no file or folder {}; a source is a path or one of {}",
        shown(.0), Source::names()
    )]
    NotFound(PathBuf),

    /// A source holds nothing that could be an image.
    #[error(
        "found no images in {}; a source holds PNG, JPEG, WebP, AVIF, HEIC, BMP, TIFF, GIF or PNM \
         files, MNIST IDX files, CIFAR-10 batches, NumPy arrays or Parquet files, in a folder, zip or tar",
        shown(.0)
    )]
    NoImages(PathBuf),

    /// A source holds several sets of images.
    #[error(
        "{} holds several sets of images; give the path of one: {}",
        shown(path), listed(choices.iter().map(|choice| path.join(choice)))
    )]
    Ambiguous { path: PathBuf, choices: Vec<String> },

    /// A source has no labels, or not one for each image.
    #[error("cannot use the labels of {}: {}", shown(of.to_string()), shown(problem))]
    Labels { of: Source, problem: String },

    /// A file could not be fetched.
    #[error(
        "cannot download {}: {}; fetch it another way and put it at {}, or set RWGAN_MIRROR",
        shown(url),
        shown(cause),
        shown(path)
    )]
    Download { url: String, path: PathBuf, cause: String },

    /// The images would not fit on the cache folder's disk.
    #[error(
        "the images need {} MB in {}, which has {} MB free; use a smaller size, or set RWGAN_CACHE \
         to a folder with more room",
        needed / 1_000_000, shown(folder), free / 1_000_000
    )]
    NoRoom { folder: PathBuf, needed: u64, free: u64 },

    /// Writing would replace something.
    #[error("{} already exists; choose another name or remove it", shown(.0))]
    Exists(PathBuf),

    /// A source was given as the empty string.
    #[error("the source is empty; give a path or one of {}", Source::names())]
    EmptySource,

    /// The shape asked for is not supported.
    #[error(
        "size {} with {} channels is not supported; use a size from 1 to {} and 1 or 3 channels",
        .0.size, .0.channels, limits::SIZE
    )]
    Shape(ImageShape),

    /// The contamination fractions leave no room for clean images.
    #[error(
        "contamination fractions must each be at least 0 and add up to at most {}, but are {:?}",
        limits::CONTAMINATION, .0
    )]
    Fractions(Vec<f64>),

    /// A contaminating source has fewer images than its fraction needs.
    #[error(
        "the mixture needs {needed} outliers from {}, which has only {available} images; lower \
         contamination.fraction, or set data.reuse_outliers = true to repeat them",
        shown(from.to_string())
    )]
    TooFewOutliers { from: Source, needed: usize, available: usize },

    /// A grid would be larger than [`limits::GRID_PIXELS`].
    #[error(
        "{count} images of size {size} are too many for one grid (at most {most}); ask for fewer, \
         or write a .npy file or a folder"
    )]
    GridTooLarge { count: usize, size: usize, most: usize },

    /// A [`Range`](crate::Range) is not two rising numbers.
    #[error("give the value of black and then a greater one of white, such as 0,4095")]
    Range,

    /// A [`Fit`](crate::Fit) has no such name.
    #[error("use crop, pad or stretch")]
    Fit,

    /// An [`Aspect`](crate::Aspect) is malformed or out of range.
    #[error("give the width and the height, such as 3:4, from 1:2 to 2:1")]
    Aspect,

    /// The caller asked to [stop](crate::Cancel).
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Whether a setting is at fault, rather than a file or the system.
    pub fn is_usage(&self) -> bool {
        matches!(
            self,
            Self::EmptySource
                | Self::Shape(_)
                | Self::Fractions(_)
                | Self::TooFewOutliers { .. }
                | Self::GridTooLarge { .. }
                | Self::Range
                | Self::Fit
                | Self::Aspect
        )
    }
}

/// Attaches the path to an I/O error.
pub(crate) trait At<T> {
    fn reading(self, path: impl AsRef<Path>) -> Result<T>;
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
pub(crate) fn invalid(problem: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.to_string())
}

/// Every decoder has its own words for running out of bytes.
pub(crate) fn describe(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => "it is truncated, or claims more than it holds".into(),
        _ => cause.to_string(),
    }
}
