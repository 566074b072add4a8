//! Training: from a [`Config`] to a run directory, and from a [`TrainedGenerator`] to images.
//!
//! The module [`job`] has one call for each thing that a user does. Beneath those, [`Gan::step`] is
//! the algorithm, and a [`Session`] repeats it and writes the run directory. All report [`Event`]s;
//! nothing here prints.
//!
//! A *score* is the critic's output on one image. The *objective* is what the critic maximises on a
//! batch of scores. *Metrics*, such as FID, measure the generator's samples.

// The layers, from the bottom up. Each uses only those listed before it: see `tests/layers.rs`.
pub mod config;

mod error;

mod store;

pub mod device;

mod distributed;

mod gan;

mod outliers;
mod trained;

mod run;

pub mod job;

mod compat;

pub use compat::{Model, Scores, Team, fetch_weights};
pub use config::Config;
pub use device::memory::check_memory;
pub use distributed::{Link, ProcessGroup};
pub use error::{Error, Result};
pub use gan::{Batch, Gan, Learner, Losses};
pub use job::auto;
pub use job::bench::{Timing, bench, time_steps};
pub use job::check::{CHECK_TOLERANCE, Trial, compare_with_cpu};
pub use job::forecast::forecast;
pub use outliers::{Doubt, Ranking, Suspect, contamination};
pub use run::{Carried, Evaluator, Event, Outcome, Overview, Ranker, RunDir, Session, Task};
pub use run::{RunImages, WarmStart, follow, screening};
pub use store::{Classes, Metrics, Record};
pub use trained::{LatentFile, Likeness, Projector, TrainedGenerator};
