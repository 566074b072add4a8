//! The user's jobs, each one call: [`Screen`], [`Clean`], [`Train`], [`Sample`], [`Judge`],
//! [`Compare`] and [`Export`].
//!
//! Each is a struct of settings with a method `run`. Unless it is over in a moment, that takes a
//! [`Context`], which says where the job runs, who hears its [`Event`](crate::Event)s, and what
//! cancels it. A [`Review`] is a screen that stays open for answers.

pub mod auto;
pub(crate) mod bench;
pub(crate) mod check;
mod clean;
mod context;
mod export;
pub(crate) mod forecast;
mod judge;
mod outputs;
mod review;
mod sample;
pub(crate) mod screen;
mod train;

pub use clean::{Clean, Cleaned};
pub use context::Context;
pub use export::Export;
pub use judge::{Compare, Compared, Comparison, Judge, Measure};
pub use outputs::check_outputs;
pub use review::Review;
pub use sample::{Sample, Sampled};
pub use screen::Screen;
pub use train::{Train, Trained};
