//! Finds the images that do not belong in a set, with no training and no share to guess.
//!
//! A [`Screener`] shows the images to two pretrained networks and gives a [`Screening`]: a
//! [`Verdict`] on each image, which can be written as a table or as a page to review. With features
//! of your own, call [`detect()`]. Nothing here prints, and no image is moved or deleted.
//!
//! Outliers that resemble the rest take [`Words`], or answers: an [`Examination`] turns those into
//! new verdicts and the next questions at once.
//!
//! ```no_run
//! use burn::tensor::Device;
//! use rwgan_data::{Answers, Loader, Source};
//! use rwgan_features::Zoo;
//! use rwgan_screen::{Hints, Screener};
//!
//! let (loader, source) = (Loader::default(), "photos".parse::<Source>()?);
//! let (dims, fit) = Screener::framing(loader.survey(&source)?);
//! let images = loader.clone().fit(fit).load(&source, dims)?.into();
//! let screener = Screener::from_zoo(None, &mut Zoo::new(&loader, &Device::flex()))?;
//! let screening = screener.examine(&images, &Hints::default())?.screening(&Answers::new());
//! println!("{} images do not belong", screening.outliers().len());
//! screening.table("outliers.csv".as_ref())?.finish()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod appearance;
mod detect;
mod duplicates;
mod error;
mod examination;
mod flaws;
mod labels;
mod learner;
pub mod review;
mod ridge;
mod screener;
mod screening;
mod statistics;
mod summary;
mod table;
mod words;

pub use appearance::Appearance;
pub use detect::{Detection, Finding, Group, Reason, detect, detect_by_class};
pub use duplicates::Duplicate;
pub use duplicates::copies::{Closest, closest_in};
pub use error::{Error, Result};
pub use examination::Examination;
pub use flaws::Flaw;
pub use labels::{LabelCheck, check_labels_in_pixels};
pub use screener::{Hints, Screener};
pub use screening::{Screening, Verdict};
pub use summary::{Doubt, Remaining, Summary};
pub use words::Words;

/// The fewest different images that can be compared with each other.
pub const FEWEST_IMAGES: usize = 20;
/// The fewest different trusted images.
pub const FEWEST_TRUSTED: usize = 10;
/// The most images in a set. Each takes about 10 kB of memory.
pub const MOST_IMAGES: usize = 2_000_000;
