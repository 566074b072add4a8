//! Pretrained networks that turn images into features.
//!
//! A [`Zoo`] loads each [`Pretrained`] network once, and downloads its published weights if need be.
//! Its [`Embedder`] gives the features of an [`ImageSet`], and caches them. Its [`Backbone`] works on
//! tensors instead, and passes gradients back to them. Nothing here prints.
//!
//! ```
//! use burn::tensor::Device;
//! use rwgan_base::Task;
//! use rwgan_data::{Loader, Source};
//! use rwgan_features::{ImageSet, Pretrained, Zoo};
//!
//! let loader = Loader::default();
//! let embedder = Zoo::new(&loader, &Device::flex()).embedder(Pretrained::Digits, None)?;
//! let digits = ImageSet::scan(&loader, &Source::Mnist10k)?.at_most(3).uncached();
//! let features = embedder.features(&digits, Task::Evaluate)?;
//! assert_eq!((features.len(), features.dimensions()), (3, 128));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backbone;
mod cache;
mod embedder;
mod error;
mod features;
mod hub;
mod image_set;
mod networks;
mod pipeline;
mod pretrained;
mod resize;
mod text;
mod weights;
mod zoo;

pub use backbone::{Backbone, TokenBackbone};
pub use embedder::Embedder;
pub use error::{Error, Result};
pub use features::Features;
pub use image_set::{ImageSet, Pixels};
pub use networks::digits::DigitClassifier;
pub use pretrained::{Dinov2Size, Pretrained, Space};
pub use rwgan_kernels::{GpuPrecision, Precision};
pub use text::text_features;
pub use zoo::Zoo;
