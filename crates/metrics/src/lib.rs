//! Arithmetic on features: the distances between two sets of images.
//!
//! A [`Summary`] of each set holds its [`Statistics`], for the [`frechet_distance`], and if asked
//! its features, for the [`kernel_distance`] and for precision and recall ([`Overlap`]).
//!
//! ```
//! use rwgan_features::Features;
//! use rwgan_metrics::{Extras, Summary};
//!
//! let reference = Summary::of(Features::new(1, vec![0.0, 1.0, 2.0]))?;
//! let samples = Summary::of(Features::new(1, vec![3.0, 4.0, 5.0]))?;
//! assert!((reference.compare(&samples, Extras::default())?.frechet - 9.0).abs() < 1e-9);
//! # Ok::<(), rwgan_metrics::Error>(())
//! ```

mod distances;
mod error;
mod matrix;
mod npz;
mod statistics;
mod summary;

pub use distances::frechet::frechet_distance;
pub use distances::kernel::{KernelDistance, Subsets, kernel_distance};
pub use distances::neighbours::{Overlap, nearer_to_outliers, outlier_share};
pub use error::{Error, Result, require};
pub use statistics::Statistics;
pub use summary::{Distances, Extras, Keep, Summary};
