//! Training: from a [`Config`] to a run directory, and from a saved [`Model`] to images.
//!
//! [`Gan::step`] is the algorithm. A [`Session`] repeats it, writes the run directory and reports
//! [`Event`]s; nothing here prints.

pub mod auto;
mod batch;
mod bench;
mod check;
pub mod config;
pub mod contamination;
pub mod device;
mod error;
mod evaluation;
mod gan;
mod memory;
mod model;
mod objective;
mod optimizer;
mod outliers;
mod parallel;
mod pixels;
mod run;
pub mod screening;
mod step;
mod store;

pub use batch::Batch;
pub use bench::{Timing, bench};
pub use check::{CHECK_TOLERANCE, compare_with_cpu};
pub use config::Config;
pub use error::{Error, Result};
pub use evaluation::{Evaluator, Scores};
pub use gan::Gan;
pub use memory::check_memory;
pub use model::Model;
pub use optimizer::Learner;
pub use outliers::{Ranker, Ranking, Suspect};
pub use parallel::{Link, Team};
pub use run::{Event, Outcome, Record, RunDir, Session, follow};
pub use step::Losses;
