//! How close a generator's samples are to its data, what they lack, and what they copy.
//!
//! A [`Judgement`] compares two sets of images that a network has [`Seen`]. It can be put in
//! [sentences](Judgement::findings) or on a [page](Judgement::page). Nothing here prints or needs a
//! GAN: the samples may come from any generator.
//!
//! ```
//! use rwgan_data::{ImageDims, Loader, Mixture, Source};
//! use rwgan_features::Features;
//! use rwgan_judge::Seen;
//!
//! let seen = |source, most| {
//!     let images = Loader::default().load(&source, ImageDims::square(12, 1))?;
//!     // Pixels stand in for a network's features.
//!     Seen::new(Mixture::from(images), most, |count, picture| {
//!         let pixels = (0..count).flat_map(|index| picture(index).pixels);
//!         Ok::<_, rwgan_data::Error>(Features::new(144, pixels.map(f32::from).collect()))
//!     })
//! };
//! let (digits, noise) = (seen(Source::Mnist10k, 100)?, seen(Source::UniformNoise, 50)?);
//! let closeness = digits.closeness(&noise)?;
//! assert!(closeness.distance.value > 5.0 * closeness.distance.real);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod closeness;
mod copies;
mod error;
mod judgement;
mod kinds;
mod page;
mod pictures;
mod seen;
mod sentences;

pub use closeness::{Closeness, Figure};
pub use copies::Pair;
pub use error::Error;
pub use judgement::{Best, Change, Dirt, Judgement, Progress, Trend};
pub use kinds::{Division, Kind};
pub use page::STYLE;
pub use seen::Seen;
pub use sentences::Finding;

/// The fewest images in the data, and the fewest samples, that can be judged.
pub const FEWEST_IMAGES: usize = 50;
