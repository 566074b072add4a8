//! The layout of a run directory.

use std::ffi::OsStr;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rwgan_base::{At, Record};
use rwgan_data::RunFolder;

use super::log;
use crate::config::{Config, Document};
use crate::error::{Error, Result, resume_command};

const BEST: &str = "best.safetensors";

/// The paths of a run's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RunDir(PathBuf);

impl RunDir {
    /// A run at `path`, which need not exist yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// The run that keeps this checkpoint, unless the file has been moved.
    pub fn keeping(checkpoint: &Path) -> Option<Self> {
        let folder = std::path::absolute(checkpoint).ok()?.parent()?.to_owned();
        Some(Self::new(folder.parent()?)).filter(|run| run.checkpoints() == folder)
    }

    /// The run that `model` is, or is a generator or a checkpoint of.
    pub fn holding(model: &Path) -> Option<Self> {
        let is_named = |name: &OsStr| [RunFolder::GENERATOR, BEST].iter().any(|own| name == *own);
        let run = match model.file_name() {
            _ if model.is_dir() => Self::new(model),
            Some(name) if is_named(name) => {
                Self::new(model.parent().filter(|it| *it != "").unwrap_or(Path::new(".")))
            }
            _ => Self::keeping(model)?,
        };
        (RunFolder::of(run.path()) >= Some(RunFolder::Records)).then_some(run)
    }

    /// The directory itself.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The resolved config.
    pub fn config(&self) -> PathBuf {
        self.0.join(RunFolder::CONFIG)
    }

    /// What that file says.
    pub fn settings(&self) -> Result<Config> {
        Ok(Document::open(&self.config())?.stored().resolve()?)
    }

    /// What the run took over from another model, in words, if it started from one.
    pub fn origin(&self) -> PathBuf {
        self.0.join("origin.txt")
    }

    /// The log.
    pub fn metrics(&self) -> PathBuf {
        self.0.join(RunFolder::LOG)
    }

    /// The generator as of the latest checkpoint.
    pub fn generator(&self) -> PathBuf {
        self.0.join(RunFolder::GENERATOR)
    }

    /// The generator with the lowest distance, if the run is evaluated.
    pub fn best(&self) -> PathBuf {
        self.0.join(BEST)
    }

    /// A grid of the training data, outliers and all.
    pub fn data_grid(&self) -> PathBuf {
        self.0.join("data.png")
    }

    /// The most and the least suspect of the training images, when an unscreened run last finished.
    pub fn outlier_sheet(&self) -> PathBuf {
        self.0.join("outliers.png")
    }

    /// The name and the hash of each image of the source, as it was when the run began.
    pub fn manifest(&self) -> PathBuf {
        self.0.join("images.json")
    }

    /// The verdicts of the screen, as the run reads them.
    pub fn verdicts(&self) -> PathBuf {
        self.0.join("screen.json")
    }

    /// Those verdicts as a table.
    pub fn screen_table(&self) -> PathBuf {
        self.0.join("screen.csv")
    }

    /// The page on which to review them.
    pub fn screen_page(&self) -> PathBuf {
        self.0.join("screen.html")
    }

    /// Some images that the screen left out, and some that it kept.
    pub fn screen_sheet(&self) -> PathBuf {
        self.0.join("screen.png")
    }

    /// How good its generator was, when that was last judged.
    pub fn judgement(&self) -> PathBuf {
        self.0.join("judgement.json")
    }

    /// That judgement as a page, with its pictures.
    pub fn judgement_page(&self) -> PathBuf {
        self.0.join("judgement.html")
    }

    /// The grid of samples at `step`.
    pub fn sample_grid(&self, step: u64) -> PathBuf {
        self.samples().join(format!("step-{step:08}.png"))
    }

    /// The checkpoint of `step`.
    pub fn checkpoint(&self, step: u64) -> PathBuf {
        self.checkpoints().join(format!("step-{step:08}.safetensors"))
    }

    /// The folder of TensorBoard's event file.
    pub fn tensorboard(&self) -> PathBuf {
        self.0.join("tensorboard")
    }

    pub(super) fn samples(&self) -> PathBuf {
        self.0.join("samples")
    }

    pub(crate) fn checkpoints(&self) -> PathBuf {
        self.0.join(RunFolder::CHECKPOINTS)
    }

    /// Whether a run has begun here, and can be continued.
    pub fn holds_run(&self) -> bool {
        RunFolder::of(&self.0) == Some(RunFolder::Resumable)
    }

    /// Whether this is a run or what remains of one, and so not a folder of the user's images.
    pub fn resembles_run(&self) -> bool {
        RunFolder::of(&self.0) >= Some(RunFolder::Generator)
    }

    /// Whether it has any checkpoint, whole or not.
    pub fn has_checkpoint(&self) -> bool {
        self.checkpoint_steps().is_ok_and(|steps| !steps.is_empty())
    }

    /// The command that continues it.
    pub fn resume_command(&self) -> String {
        resume_command(&self.0)
    }

    /// Checks that training here would overwrite nothing.
    pub fn check_usable(&self, resume: bool) -> Result<()> {
        if self.holds_run() {
            return if resume { Ok(()) } else { Err(Error::RunExists(self.0.clone())) };
        }
        let is_empty = match fs::read_dir(&self.0) {
            Ok(mut entries) => {
                entries.all(|entry| entry.is_ok_and(|entry| entry.file_name() == RunFolder::LOCK))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => true,
            Err(_) if self.0.is_file() => false,
            Err(error) => {
                return Err(rwgan_base::Error::Write { path: self.0.clone(), cause: error }.into());
            }
        };
        if is_empty { Ok(()) } else { Err(Error::NotARun(self.0.clone())) }
    }

    /// The steps that have a checkpoint, newest first.
    pub fn checkpoint_steps(&self) -> Result<Vec<u64>> {
        let mut steps = steps_in(&self.checkpoints(), |step| self.checkpoint(step))?;
        steps.reverse();
        Ok(steps)
    }

    /// The steps that have a grid of samples, oldest first.
    pub fn sample_steps(&self) -> Result<Vec<u64>> {
        match self.samples().exists() {
            true => steps_in(&self.samples(), |step| self.sample_grid(step)),
            false => Ok(Vec::new()),
        }
    }

    /// The whole lines of the log so far.
    pub fn records(&self) -> Result<Vec<Record>> {
        log::records(&self.metrics())
    }

    /// Deletes all but the newest `keep` checkpoints.
    pub(super) fn prune(&self, keep: usize) -> Result<()> {
        let mut old =
            self.checkpoint_steps()?.into_iter().skip(keep).map(|step| self.checkpoint(step));
        Ok(old.try_for_each(|path| fs::remove_file(&path).writing(&path))?)
    }
}

/// The steps, in order, whose `file` is in `folder`.
fn steps_in(folder: &Path, file: impl Fn(u64) -> PathBuf) -> Result<Vec<u64>> {
    let mut steps = Vec::new();
    for entry in fs::read_dir(folder).reading(folder)? {
        let path = entry.reading(folder)?.path();
        let step =
            path.file_stem().and_then(|name| name.to_str()?.strip_prefix("step-")?.parse().ok());
        steps.extend(step.filter(|&step| path == file(step)));
    }
    steps.sort_unstable();
    Ok(steps)
}
