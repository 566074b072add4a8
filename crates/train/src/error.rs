//! What can go wrong.

use std::path::{Path, PathBuf};

use rwgan_base::quoted;

use crate::config::ConfigError;

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its message names the cause and, where there is one, the fix.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages document the variants")]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Data(#[from] rwgan_data::Error),
    #[error(transparent)]
    Features(#[from] rwgan_features::Error),
    #[error(transparent)]
    Metrics(#[from] rwgan_metrics::Error),
    #[error(transparent)]
    Screen(#[from] rwgan_screen::Error),
    #[error(transparent)]
    Transport(#[from] rwgan_transport::Error),
    /// Another error, with its subject or its fix added.
    #[error("{message}")]
    Explained { message: String, cause: Box<Error> },
    #[error("{} is damaged or was not written by rwgan: {reason}", path.display())]
    Damaged { path: PathBuf, reason: String },
    #[error("{} has format version {version}, which needs a newer rwgan", path.display())]
    Newer { path: PathBuf, version: u32 },
    #[error("{} has settings that need a newer rwgan: {cause}", path.display())]
    NewerConfig { path: PathBuf, cause: ConfigError },
    #[error("{} is not a model: {reason}", path.display())]
    NotAModel { path: PathBuf, reason: &'static str },
    #[error("{} already holds a run; continue it with --resume, or choose another --out", .0.display())]
    RunExists(PathBuf),
    #[error("{} exists and is neither a run nor an empty folder; choose another --out", .0.display())]
    NotARun(PathBuf),
    #[error("another process is training in {}; wait for it, or choose another --out", .0.display())]
    RunBusy(PathBuf),
    #[error(
        "cannot resume {0}: {difference}. Keep the run's own settings and data, or start a new run \
         with another --out; with `--from {0}` in place of --resume, it starts from these weights",
        run.display()
    )]
    Incompatible { run: PathBuf, difference: String },
    #[error(
        "{} holds no whole checkpoint; restore one, or repeat the run's config.toml with another --out",
        .0.display()
    )]
    NoGoodCheckpoint(PathBuf),
    #[error(
        "training diverged: {what} was not finite at step {step}. Earlier checkpoints are intact; \
         try a new run with a lower optimizer.learning_rate"
    )]
    Diverged { what: String, step: u64 },
    #[error(
        "rank {rank} differs from rank 0: {difference}. Give every rank the same program, config \
         and images"
    )]
    Disagreement { rank: usize, difference: String },
    #[error("{} holds no critic; name a run directory or one of its checkpoints", .0.display())]
    NoCritic(PathBuf),
    #[error("{} has not trained yet; wait for its first checkpoint", .0.display())]
    Untrained(PathBuf),
    #[error("the screen left out every image; they are all blank, or screen.share is too high")]
    NothingLeft,
    #[error("the images changed while they were screened; try again when nothing writes to them")]
    ChangedWhileScreened,
    #[error("{0}")]
    NoDevice(String),
    #[error("the device failed: {0}")]
    Device(String),
    #[error("objective.eps is \"auto\": {0}")]
    NoEstimate(NoEstimate),
    #[error("this model has no classes; one that is trained with --set data.labels=true does")]
    NoClasses,
    #[error("this model has no class `{name}`; its classes are {known}")]
    NoSuchClass { name: String, known: String },
    #[error("a model with classes needs labelled images; load them with `Loader::labels`")]
    Unlabelled,
    #[error("cannot start from {}: its {network} does not fit this run's. {fix}", path.display())]
    Misfit { path: PathBuf, network: &'static str, fix: String },
    #[error(
        "{} was to start from another model, but stopped before its first checkpoint, and {why}. \
         Name the model again with --from",
        run.display()
    )]
    LostOrigin { run: PathBuf, why: String },
    #[error("{} {problem}", path.display())]
    Latents { path: PathBuf, problem: String },
    #[error("rank {rank}: {message}")]
    InRank { rank: usize, message: String, is_usage: bool },
    /// A mistake in an argument.
    #[error("{0}")]
    Usage(String),
    /// Any other input that a job cannot use.
    #[error("{0}")]
    Unusable(String),
    #[error(
        "cannot find the images that {} trained on: {difference}. Name the images to compare with",
        run.display()
    )]
    DataChanged { run: PathBuf, difference: String },
}

impl Error {
    /// Whether an argument or a setting is at fault, rather than a file or the system.
    pub fn is_usage(&self) -> bool {
        match self {
            Self::Data(error) | Self::Features(rwgan_features::Error::Data(error)) => {
                error.is_usage()
            }
            Self::Explained { cause, .. } => cause.is_usage(),
            Self::Metrics(error) => error.is_usage(),
            Self::Screen(error) => error.is_usage(),
            Self::Config(_) | Self::RunExists(_) | Self::NotARun(_) | Self::NoCritic(_) => true,
            Self::Incompatible { .. } | Self::Disagreement { .. } | Self::Misfit { .. } => true,
            Self::NoClasses | Self::NoSuchClass { .. } => true,
            Self::LostOrigin { .. } | Self::Usage(_) => true,
            Self::InRank { is_usage, .. } => *is_usage,
            _ => false,
        }
    }

    /// Whether it only says that the caller [asked to stop](rwgan_base::Cancel).
    pub fn is_cancelled(&self) -> bool {
        matches!(self.base(), Some(rwgan_base::Error::Cancelled))
            || matches!(self, Self::Transport(rwgan_transport::Error::Cancelled))
    }

    /// The failure of a file, or the request to stop, that lies beneath it.
    pub fn base(&self) -> Option<&rwgan_base::Error> {
        use rwgan_data::Error::Base;
        use rwgan_features::Error::Data;
        match self {
            Self::Data(Base(error))
            | Self::Features(Data(Base(error)))
            | Self::Screen(rwgan_screen::Error::Features(Data(Base(error)))) => Some(error),
            Self::Explained { cause, .. } => cause.base(),
            _ => None,
        }
    }

    /// Puts `subject` before an error's message.
    pub fn about<E: Into<Self>>(subject: &str) -> impl FnOnce(E) -> Self {
        move |cause| cause.into().explained(|cause| format!("{subject}: {cause}"))
    }

    /// Adds the sentence `fix` to an error's message.
    pub fn with_fix<E: Into<Self>>(fix: &str) -> impl FnOnce(E) -> Self {
        move |cause| cause.into().explained(|cause| format!("{cause}. {fix}"))
    }

    fn explained(self, explain: impl FnOnce(&Self) -> String) -> Self {
        match self.is_cancelled() {
            true => self,
            false => Self::Explained { message: explain(&self), cause: self.into() },
        }
    }
}

impl From<rwgan_base::Error> for Error {
    fn from(error: rwgan_base::Error) -> Self {
        Self::Data(error.into())
    }
}

impl From<rwgan_judge::Error> for Error {
    fn from(error: rwgan_judge::Error) -> Self {
        match error {
            rwgan_judge::Error::Metrics(error) => error.into(),
            rwgan_judge::Error::Data(error) => error.into(),
        }
    }
}

/// The command that continues the run at `path`.
pub(crate) fn resume_command(path: &Path) -> String {
    format!("rwgan train --out {} --resume", quoted(path))
}

/// Why there is no estimate. Each message says what to do instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages document the variants")]
pub enum NoEstimate {
    #[error(
        "estimating the share of outliers takes at least {} trusted images and {} \
         training images, but there are {trusted} and {training}; give more, or set objective.eps \
         by hand",
        Self::LEAST_TRUSTED,
        Self::LEAST_TRUSTED * Self::SAMPLED_PER_TRUSTED
    )]
    TooFew { training: usize, trusted: usize },
    #[error(
        "found no clear elbow between {sampled} training images and {trusted} trusted ones: the \
         data has next to no outliers, or more than half, or their pixels are too like those of \
         clean images. Set objective.eps by hand (0 for clean data), give more trusted images, or \
         look at the curve with `rwgan distance DATA TRUSTED --curve`"
    )]
    NoElbow { sampled: usize, trusted: usize },
}

impl NoEstimate {
    pub(crate) const LEAST_TRUSTED: usize = 20;
    /// Trusted images are often picked from the training data. Such a copy cancels against its original
    /// and changes nothing, unless copies are half of the data: then their end looks like an elbow.
    pub(crate) const SAMPLED_PER_TRUSTED: usize = 3;
}
