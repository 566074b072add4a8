//! A run: the training loop and the directory that it writes.

pub mod auto;
mod checkpoint;
mod claim;
mod data;
mod directory;
mod evaluation;
mod images;
mod judgement;
mod log;
mod pictures;
mod progress;
mod ranker;
mod recorder;
mod resume;
mod screening;
mod session;
mod steps;
mod tensorboard;
mod warm_start;

pub use claim::Claim;
pub use data::Imported;
pub use directory::RunDir;
pub use evaluation::{Evaluator, seconds_to_embed, summarise};
pub use images::RunImages;
pub use ranker::Ranker;
pub use resume::check_settings;
pub use screening::{LeftOut, Screened};
pub use session::Session;
pub use steps::{Outcome, follow};
pub use warm_start::{Carried, WarmStart};
