//! What slow work tells its listener.

use std::fmt;
use std::time::Duration;

use crate::Record;

/// Something that happened. It may hold users' text, so pass it through [`printable`](crate::printable).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Slow work began. One task may run inside another, as an evaluation does in training.
    Started {
        /// The kind of work.
        task: Task,
        /// The units that were done before.
        done: u64,
        /// How many there are, if known.
        total: Option<u64>,
    },
    /// The innermost task got further.
    Advanced {
        /// The units done in all.
        done: u64,
        /// The time left, where the rate so far would mislead.
        left: Option<Duration>,
    },
    /// The innermost task ended, well or not.
    Finished,
    /// A line that says what the job has found or chosen.
    Note(String),
    /// The user should know this, but the work goes on.
    Warning(String),
    /// A line was added to a run's `metrics.jsonl`.
    Logged(Record),
}

/// A kind of slow work. It displays as a word or a few, such as `Importing`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Fetching the file of this name.
    Download(String),
    /// Decoding the source of this name.
    Import(String),
    /// Computing the screen's features, in the network of this name.
    Screen(String),
    /// Computing the features of the set of this name, for a distance.
    Measure(String),
    /// Computing features for a run's evaluation.
    Evaluate,
    /// Computing features for a judgement.
    Judge,
    /// A GPU's first steps, in which it compiles its kernels. It has no units.
    Compile,
    /// Training.
    Train,
    /// Drawing images.
    Sample,
    /// Drawing an animation.
    Animate,
    /// Writing images that are already there.
    Write,
    /// Scoring images with a critic.
    Score,
    /// Searching for latents.
    Project,
    /// Solving the exact distance at one radius after another.
    Sweep,
}

impl Task {
    /// What its progress is counted in, such as `bytes`, `steps` or `images`.
    pub fn unit(&self) -> &'static str {
        match self {
            Self::Download(_) => "bytes",
            Self::Train | Self::Project => "steps",
            Self::Animate => "frames",
            Self::Sweep => "radii",
            _ => "images",
        }
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Download(_) => "Downloading",
            Self::Import(_) => "Importing",
            Self::Screen(network) => return write!(f, "Screening with {network}"),
            Self::Measure(set) => set,
            Self::Evaluate => "Evaluating",
            Self::Judge => "Judging",
            Self::Compile => "Compiling",
            Self::Train => "Training",
            Self::Sample | Self::Animate => "Sampling",
            Self::Write => "Writing",
            Self::Score => "Scoring",
            Self::Project => "Projecting",
            Self::Sweep => "Sweeping",
        })
    }
}
