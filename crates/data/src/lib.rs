//! Image sources and contaminated mixtures.
//!
//! A [`Loader`] turns a [`Source`] into [`Images`] of the same [`ImageDims`], and mixes sources into a
//! [`Mixture`]. Pixels are bytes in height, width, channel order. Nothing here prints: progress
//! and warnings arrive as [`Event`]s.
//!
//! ```
//! use rwgan_data::{Contamination, ImageShape, Loader, Source};
//!
//! let noise = Contamination { source: Source::UniformNoise, fraction: 0.2 };
//! let shape = ImageShape { size: 28, channels: 1 };
//! let mixture = Loader::default().mix(&Source::Mnist10k, &[noise], shape, 0)?;
//! assert_eq!((mixture.len(), mixture.injected()), (12_500, 2_500));
//! # Ok::<(), rwgan_data::Error>(())
//! ```

mod answers;
mod aspect;
mod cache;
mod cancel;
mod colour;
mod compat;
mod contents;
mod datasets;
mod download;
mod encoding;
mod error;
mod event;
mod exclusion;
pub mod export;
mod files;
mod format;
mod handedness;
mod images;
mod import;
mod labels;
mod layout;
pub mod limits;
mod loader;
mod manifest;
mod mixture;
mod names;
mod originals;
mod partial;
mod picture;
mod pixels;
mod random;
mod range;
mod raster;
mod report;
mod run_folder;
mod shape;
mod source;
mod spreadsheet;
mod survey;
pub mod table;
mod text;
mod tree;

pub use answers::{AnswerFile, Answers};
pub use aspect::Aspect;
pub use cache::{CachePart, Cached};
pub use cancel::Cancel;
pub use download::{Checksum, Download};
pub use encoding::Decoded;
pub use error::{Error, Result};
pub use event::{Event, Task};
pub use files::Files;
pub use format::npy;
pub use images::Images;
pub use labels::Labels;
pub use layout::{Background, Layout};
pub use loader::Loader;
pub use manifest::{Changes, Manifest, Restored};
pub use mixture::{Contamination, Mixture};
pub use originals::Originals;
pub use picture::Picture;
pub use range::Range;
pub use report::{Report, Skipped};
pub use run_folder::RunFolder;
pub use shape::{Fit, Framing, ImageDims, ImageShape};
pub use source::Source;
pub use survey::Survey;
pub use text::{printable, quoted};
