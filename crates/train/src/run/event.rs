//! What a job tells its listener.

use std::fmt;
use std::time::Duration;

use rwgan_features::Pretrained;
use rwgan_screen::Summary;

use super::{Carried, RunDir};
use crate::config::{Config, Objective};
use crate::store::{Classes, Record};

/// Something that happened in a job. Names in it are users' text: see [`rwgan_data::printable`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// This many steps are done. A GPU may still be working on the last few.
    Stepped(u64),
    /// So many images of one set have been through the evaluation's network. A job reports this as
    /// [`Task::Evaluate`] instead.
    Evaluating {
        /// The images done.
        done: usize,
        /// The images in the set.
        total: usize,
    },
    /// A line was added to `metrics.jsonl`.
    Logged(Record),
    /// The user should know this, but the work goes on.
    Warning(String),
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
    /// SigLIP is about to compare images with a description, which is slow.
    Describing {
        /// Whether it must first be downloaded, which is 813 MB.
        download: bool,
        /// The images whose features are not in the cache.
        images: usize,
        /// About how long those will take.
        time: Duration,
    },
    /// The preset `auto` was fitted to the data.
    Fitted {
        /// What it chose.
        config: Box<Config>,
        /// About how long the whole run will take.
        time: Duration,
    },
    /// `objective.eps` was estimated from the trusted images, and the objective is now this.
    Estimated(Objective),
    /// The run is open, and training is about to begin.
    Ready(Box<Overview>),
}

/// A kind of slow work. It displays as a word or a few, such as `Importing`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Fetching the file of this name.
    Download(String),
    /// Decoding the source of this name.
    Import(String),
    /// Showing the images to one of the screen's networks.
    Screen(Pretrained),
    /// Estimating `objective.eps`. It has no units.
    Estimate,
    /// A GPU's first steps, in which it compiles its kernels. It has no units.
    Compile,
    /// Training.
    Train,
    /// Showing a set of images to the evaluation's network.
    Evaluate,
    /// Drawing images.
    Sample,
    /// Drawing an animation.
    Animate,
    /// Writing images that are already there.
    Write,
    /// Showing a set of images to the network that judges.
    Judge,
}

impl Task {
    /// What its progress is counted in: `bytes`, `steps`, `frames` or `images`.
    pub fn unit(&self) -> &'static str {
        match self {
            Self::Download(_) => "bytes",
            Self::Train => "steps",
            Self::Animate => "frames",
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
            Self::Estimate => "Comparing the data with the trusted images",
            Self::Compile => "Compiling",
            Self::Train => "Training",
            Self::Evaluate => "Evaluating",
            Self::Sample | Self::Animate => "Sampling",
            Self::Write => "Writing",
            Self::Judge => "Judging",
        })
    }
}

/// Where a run is, what it trains on, and where it starts from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overview {
    /// Its directory.
    pub run: RunDir,
    /// The steps that were done before.
    pub first_step: u64,
    /// The images that its config names, before the screen.
    pub images: usize,
    /// How many of those are injected outliers.
    pub injected: usize,
    /// What the screen left out, if there was one.
    pub screen: Option<Summary>,
    /// How many injected outliers are among that.
    pub injected_left_out: usize,
    /// The classes that it learns.
    pub classes: Classes,
    /// What it has just taken over from another model.
    pub carried: Option<Carried>,
}
