//! A run: the training loop and the directory that it writes.

mod checkpoint;
mod claim;
mod data;
mod directory;
mod evaluation;
mod event;
mod images;
mod judgement;
mod log;
mod pictures;
mod ranker;
mod recorder;
mod resume;
pub mod screening;
mod session;
mod steps;
mod tensorboard;
mod warm_start;

pub(crate) use claim::Claim;
pub(crate) use data::Imported;
pub use directory::RunDir;
pub use evaluation::Evaluator;
pub(crate) use evaluation::seconds_to_embed;
pub use event::{Event, Overview, Task};
pub use images::RunImages;
pub use ranker::Ranker;
pub(crate) use resume::check_settings;
pub use session::Session;
pub(crate) use steps::follow_with;
pub use steps::{Outcome, follow};
pub use warm_start::{Carried, WarmStart};
