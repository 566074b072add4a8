//! A run: the training loop and the directory that it writes.

pub(crate) mod checkpoint;
mod directory;
pub(crate) mod evaluation;
mod log;
mod pictures;
mod recorder;
mod resume;
mod session;
mod steps;
mod tensorboard;
mod warm_start;

pub use directory::RunDir;
pub use evaluation::{Evaluator, Metrics};
pub use log::Record;
pub(crate) use resume::newest_whole;
pub use session::Session;
pub use steps::follow;
pub use warm_start::{Carried, WarmStart};

/// Something that happened during training.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// This many steps are done. A GPU may still be working on the last few.
    Stepped(u64),
    /// So many images of one set have been through the evaluation's network.
    Evaluating {
        /// The images done.
        done: usize,
        /// The images in the set.
        total: usize,
    },
    /// A line was added to `metrics.jsonl`.
    Logged(Record),
    /// The user should know this, but training goes on.
    Warning(String),
}

/// How training ended. Either way, there is a checkpoint of the last step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// All of `train.steps` are done.
    Finished,
    /// The caller asked to stop.
    Interrupted,
}
