//! The sole right to write in a run directory.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rwgan_data::RunFolder;

use super::{Event, RunDir};
use crate::error::{Error, Result};
use crate::store::{PARTIAL, with_suffix};

/// A locked run directory. The lock ends with this or with the process.
///
/// It is taken before any slow work. If it is dropped before a run has begun, it leaves no trace.
pub(crate) struct Claim {
    pub(crate) run: RunDir,
    lock: Option<File>,
    /// The folders that were made for it, innermost first.
    made: Vec<PathBuf>,
}

impl Claim {
    /// Claims `run`, which must be vacant unless it is to `resume`.
    pub(crate) fn take(run: RunDir, resume: bool, report: &mut dyn FnMut(Event)) -> Result<Self> {
        run.check_usable(resume)?;
        let claim = Self { made: missing(run.path()), run, lock: None };
        fs::create_dir_all(claim.run.path()).map_err(Error::writing(claim.run.path()))?;
        claim.lock(resume, report)
    }

    /// Claims the first of `runs` that does not exist. Making a folder is atomic on every file
    /// system, so processes that start together each get their own.
    pub(crate) fn first_new(
        runs: impl Iterator<Item = RunDir>,
        report: &mut dyn FnMut(Event),
    ) -> Result<Self> {
        for run in runs {
            let (path, made) = (run.path(), missing(run.path()));
            path.parent().map_or(Ok(()), fs::create_dir_all).map_err(Error::writing(path))?;
            match fs::create_dir(path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => continue,
                created => created.map_err(Error::writing(path))?,
            }
            return Self { run, lock: None, made }.lock(false, report);
        }
        Err(Error::Usage("every name for a run is taken; choose one with --out".into()))
    }

    fn lock(mut self, resume: bool, report: &mut dyn FnMut(Event)) -> Result<Self> {
        let (folder, path) = (self.run.path(), self.run.path().join(RunFolder::LOCK));
        let lock = File::options().write(true).create(true).truncate(false).open(&path);
        let lock = lock.map_err(Error::writing(&path))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::RunBusy(folder.into())),
            // Lustre without `flock`, and NFS without its lock daemon.
            Err(TryLockError::Error(cause)) => report(Event::Warning(format!(
                "cannot lock {}: {cause}; make sure that nothing else trains there",
                folder.display()
            ))),
        }
        self.lock = Some(lock);
        // Another process may have come and gone since the first look.
        self.run.check_usable(resume).map(|()| self)
    }

    /// Makes the directory a run, if it is not one yet, and clears what a killed process was
    /// writing there.
    pub(crate) fn furnish(&self) -> Result<()> {
        let run = &self.run;
        let mut leftovers = Vec::new();
        for folder in [run.checkpoints(), run.samples()] {
            fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
            let is_partial = |name: &str| name.starts_with("step-") && name.ends_with(PARTIAL);
            let files = fs::read_dir(folder).into_iter().flatten().flatten();
            let files = files.filter(|file| file.file_name().to_str().is_some_and(is_partial));
            leftovers.extend(files.map(|file| file.path()));
        }
        let replaced = [
            run.config(),
            run.origin(),
            run.manifest(),
            run.verdicts(),
            run.metrics(),
            run.generator(),
            run.best(),
            run.data_grid(),
            run.outlier_sheet(),
            run.judgement(),
            run.judgement_page(),
        ];
        leftovers.extend(replaced.map(|path| with_suffix(&path, PARTIAL)));
        // A leftover costs only space, so errors pass.
        leftovers.into_iter().for_each(|path| _ = fs::remove_file(path));
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.lock.is_some() && !self.run.resembles_run() {
            _ = fs::remove_file(self.run.path().join(RunFolder::LOCK));
        }
        self.lock = None;
        // Only an empty folder can be removed so.
        _ = self.made.iter().try_for_each(fs::remove_dir);
    }
}

/// `path` and the folders above it, as far as they do not exist.
fn missing(path: &Path) -> Vec<PathBuf> {
    let is_missing = |folder: &&Path| *folder != Path::new("") && !folder.exists();
    path.ancestors().take_while(is_missing).map(PathBuf::from).collect()
}
