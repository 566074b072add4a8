//! Image sources and contaminated mixtures.
//!
//! A [`Loader`] turns a [`Source`] into [`Images`] of the same [`ImageDims`], and mixes sources into a
//! [`Mixture`]. Pixels are bytes in height, width, channel order. Nothing here prints: progress
//! and warnings go to the loader's [`Monitor`](rwgan_base::Monitor).
//!
//! ```
//! use rwgan_data::{Contamination, ImageDims, Loader, Source};
//!
//! let noise = Contamination { source: Source::UniformNoise, fraction: 0.2 };
//! let shape = ImageDims::square(28, 1);
//! let mixture = Loader::default().mix(&Source::Mnist10k, &[noise], shape, 0)?;
//! assert_eq!((mixture.len(), mixture.injected()), (12_500, 2_500));
//! # Ok::<(), rwgan_data::Error>(())
//! ```

mod error;
mod format;
mod images;
mod labels;
pub mod limits;
mod load;
mod source;
pub mod table;
pub mod write;

pub use error::{Error, Result};
pub use format::npy;
pub use images::Images;
pub use images::aspect::Aspect;
pub use images::dims::{Fit, Framing, ImageDims};
pub use images::manifest::{Changes, Manifest, Restored};
pub use images::mixture::{Contamination, Mixture};
pub use images::picture::Picture;
pub use images::range::Range;
pub use images::report::{Report, Skipped};
pub use labels::Labels;
pub use load::Loader;
pub use load::originals::Originals;
pub use load::survey::Survey;
pub use source::Source;
pub use source::layout::{Background, Layout};
pub use source::run_folder::RunFolder;
pub use table::answers::{AnswerFile, Answers};
pub use write::files::Files;
