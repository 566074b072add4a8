//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

use rwgan_base::text::{listed, shown};

use crate::{ImageDims, Source, limits};

/// The result of reading or writing images.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each message is complete and safe to print: it names the file or setting, and the
/// fix where there is one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A file could not be read, written or fetched, or the caller asked to stop.
    #[error(transparent)]
    Base(#[from] rwgan_base::Error),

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

    /// The images would not fit on the cache folder's disk.
    #[error(
        "the images need {} MB in {}, which has {} MB free; use a smaller size, or set RWGAN_CACHE \
         to a folder with more room",
        needed / 1_000_000, shown(folder), free / 1_000_000
    )]
    NoRoom { folder: PathBuf, needed: u64, free: u64 },

    /// A source was given as the empty string.
    #[error("the source is empty; give a path or one of {}", Source::names())]
    EmptySource,

    /// The dimensions asked for are not supported.
    #[error(
        "size {} with {} channels is not supported; use a size from 1 to {} and 1 or 3 channels",
        .0.size(), .0.channels, limits::SIZE
    )]
    Dims(ImageDims),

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
}

impl Error {
    pub(crate) fn reading(path: impl AsRef<Path>, cause: io::Error) -> Self {
        rwgan_base::Error::Read { path: path.as_ref().into(), cause }.into()
    }

    pub(crate) fn writing(path: impl AsRef<Path>, cause: io::Error) -> Self {
        rwgan_base::Error::Write { path: path.as_ref().into(), cause }.into()
    }

    /// Whether a setting is at fault, rather than a file or the system.
    pub fn is_usage(&self) -> bool {
        matches!(
            self,
            Self::EmptySource
                | Self::Dims(_)
                | Self::Fractions(_)
                | Self::TooFewOutliers { .. }
                | Self::GridTooLarge { .. }
                | Self::Range
                | Self::Fit
                | Self::Aspect
        )
    }
}
