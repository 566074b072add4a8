//! Training: from a [`Config`] to a run directory, and from a [`TrainedGenerator`] to images.
//!
//! [`Gan::step`] is the algorithm, and a [`Session`] repeats it and writes the run directory. The
//! crate `rwgan` has one call for each thing that a user does. Nothing here prints.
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

pub use config::Config;
pub use device::memory::check_memory;
pub use distributed::{Link, ProcessGroup};
pub use error::{Error, Result};
pub use gan::check::Trial;
pub use gan::timing::{Timing, time_steps};
pub use gan::{Batch, Gan, Learner, Losses};
pub use outliers::{Doubt, Ranking, Suspect, contamination};
pub use run::{Carried, Claim, Evaluator, Imported, LeftOut, Outcome, Ranker, RunDir, RunImages};
pub use run::{
    Screened, Session, WarmStart, auto, check_settings, follow, seconds_to_embed, summarise,
};
pub use store::Classes;
pub use trained::{LatentFile, Likeness, Projector, TrainedGenerator};
