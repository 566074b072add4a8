//! Pretrained networks that turn images into features.
//!
//! An [`Embedder`] is a [`Pretrained`] network on a device. Its published weights are downloaded
//! once, and a [`FeatureCache`] keeps what it has computed. A [`Backbone`] works on tensors
//! instead, and passes gradients back to them. A [`Zoo`] hands out both, and loads each network
//! once. Nothing here prints.
//!
//! ```
//! use burn::tensor::Device;
//! use rwgan_data::{Loader, Source};
//! use rwgan_features::{Embedder, Pretrained};
//!
//! let loader = Loader::default();
//! let embedder = Embedder::load(Pretrained::Digits, None, &loader, &Device::flex())?;
//! let pictures = loader.originals(&Source::Mnist10k, |picture| picture)?;
//! let features = embedder.features(pictures.take(3).flatten())?;
//! assert_eq!((features.len(), features.dimensions()), (3, 128));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backbone;
mod cache;
mod embedder;
mod error;
mod features;
mod hub;
mod networks;
mod pretrained;
mod resize;
mod text;
mod weights;
mod zoo;

pub use backbone::{Backbone, TokenBackbone};
pub use cache::FeatureCache;
pub use embedder::{Embedder, Input};
pub use error::{Error, Result};
pub use features::Features;
pub use networks::digits::DigitClassifier;
pub use pretrained::{Dinov2Size, Pretrained};
pub use rwgan_kernels::{GpuPrecision, Precision};
pub use text::text_features;
pub use zoo::Zoo;
