//! Distances between sets of images, in the features of a pretrained network.
//!
//! An [`Extractor`] turns an [`ImageSet`] into a [`Summary`]: its [`Statistics`], for the
//! [`frechet_distance`], and if asked its [`Features`], for the [`kernel_distance`] and for
//! precision and recall ([`Overlap`]). Nothing here prints.
//!
//! ```
//! use burn::tensor::Device;
//! use rwgan_data::{ImageShape, Loader, Source};
//! use rwgan_metrics::{Extractor, ImageSet, Keep, frechet_distance, unwatched};
//!
//! let extractor = Extractor::digits(&Device::flex());
//! let statistics = |source| {
//!     let images = Loader::default().load(&source, ImageShape { size: 28, channels: 1 })?;
//!     let set = ImageSet::loaded("example", &images).at_most(100);
//!     Ok::<_, rwgan_metrics::Error>(extractor.summarise(&set, Keep::Statistics, unwatched)?.statistics)
//! };
//! let (digits, noise) = (statistics(Source::Mnist10k)?, statistics(Source::UniformNoise)?);
//! assert!(frechet_distance(&digits, &noise)? > 100.0 * frechet_distance(&digits, &digits)?);
//! # Ok::<(), rwgan_metrics::Error>(())
//! ```

mod cache;
mod compat;
mod distances;
mod error;
mod extractor;
mod image_set;
mod matrix;
mod network;
mod npz;
mod statistics;
mod summary;

pub use cache::{Cache, CacheUse};
pub use compat::FeatureSpace;
pub use distances::frechet::frechet_distance;
pub use distances::kernel::{KernelDistance, Subsets, kernel_distance};
pub use distances::neighbours::{Overlap, nearer_to_outliers, outlier_share};
pub use error::{Error, Result};
pub use extractor::Extractor;
pub use image_set::{ImageSet, Pixels};
pub use network::{Network, Space, distance_name, features_named};
pub use rwgan_features::{DigitClassifier, Dinov2Size, Features};
pub use statistics::Statistics;
pub use summary::{Keep, Summary, unwatched};
