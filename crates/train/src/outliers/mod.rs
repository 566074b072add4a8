//! Which images do not belong.
//!
//! The robust critic peaks on outliers, but it swings from step to step as it chases the
//! generator. The average of its weights over training does not, so that is what ranks images.

pub mod contamination;
mod doubt;
mod dropping;
mod ranking;
mod scores;

pub use doubt::Doubt;
pub(crate) use dropping::drop_outliers;
pub use ranking::{Ranking, Suspect};
