//! Training: from a [`Config`] to a run directory, and from a [`TrainedGenerator`] to images.
//!
//! [`Gan::step`] is the algorithm. A [`Session`] repeats it, writes the run directory and reports
//! [`Event`]s; nothing here prints.
//!
//! A *score* is the critic's output on one image. The *objective* is what the critic maximises on a
//! batch of scores. *Metrics*, such as FID, measure the generator's samples.

mod classes;
pub mod config;
pub mod device;
mod distributed;
mod error;
mod gan;
mod outliers;
mod run;
mod store;
mod trained;

pub use classes::Classes;
pub use config::{Config, auto};
pub use device::bench::{Timing, bench};
pub use device::check::{CHECK_TOLERANCE, Trial, compare_with_cpu};
pub use device::forecast::forecast;
pub use device::memory::check_memory;
pub use distributed::{Link, ProcessGroup};
pub use error::{Error, Result};
pub use gan::{Batch, Gan, Learner, Losses, fetch_weights};
pub use outliers::{Doubt, Ranker, Ranking, Suspect, contamination, screening};
pub use run::Carried;
pub use run::{Evaluator, Event, Metrics, Outcome, Record, RunDir, Session, WarmStart, follow};
pub use trained::{Likeness, Projector, TrainedGenerator};

/// The earlier name of [`TrainedGenerator`].
pub type Model = TrainedGenerator;
/// The earlier name of [`Metrics`].
pub type Scores = Metrics;
/// The earlier name of [`ProcessGroup`].
pub type Team = ProcessGroup;
