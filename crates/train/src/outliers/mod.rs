//! Which images do not belong.
//!
//! The robust critic peaks on outliers, but it swings from step to step as it chases the
//! generator. The average of its weights over training does not, so that is what ranks images.

mod averaged_critic;
pub mod contamination;
mod doubt;
mod dropped;
mod ranking;
pub mod screening;

pub(crate) use averaged_critic::AveragedCritic;
pub use doubt::Doubt;
pub(crate) use dropped::Dropped;
pub use ranking::{Ranker, Ranking, Suspect};
