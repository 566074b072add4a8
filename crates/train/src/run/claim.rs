//! The sole right to write in a run directory.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rwgan_base::{At, Monitor};
use rwgan_data::RunFolder;

use super::RunDir;
use crate::error::{Error, Result};

/// A locked run directory. The lock ends with this or with the process.
///
/// It is taken before any slow work. If it is dropped before a run has begun, it leaves no trace.
pub struct Claim {
    /// The directory.
    pub run: RunDir,
    lock: Option<File>,
    /// The folders that were made for it, innermost first.
    made: Vec<PathBuf>,
}

impl Claim {
    /// Claims `run`, which must be vacant unless it is to `resume`.
    pub fn take(run: RunDir, resume: bool, monitor: &Monitor) -> Result<Self> {
        run.check_usable(resume)?;
        let claim = Self { made: missing(run.path()), run, lock: None };
        fs::create_dir_all(claim.run.path()).writing(claim.run.path())?;
        claim.lock(resume, monitor)
    }

    /// Claims the first of `runs` that does not exist. Making a folder is atomic on every file
    /// system, so processes that start together each get their own.
    pub fn first_new(runs: impl Iterator<Item = RunDir>, monitor: &Monitor) -> Result<Self> {
        for run in runs {
            let (path, made) = (run.path(), missing(run.path()));
            path.parent().map_or(Ok(()), fs::create_dir_all).writing(path)?;
            match fs::create_dir(path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => continue,
                created => created.writing(path)?,
            }
            return Self { run, lock: None, made }.lock(false, monitor);
        }
        Err(Error::Usage("every name for a run is taken; choose one with --out".into()))
    }

    fn lock(mut self, resume: bool, monitor: &Monitor) -> Result<Self> {
        let (folder, path) = (self.run.path(), self.run.path().join(RunFolder::LOCK));
        let lock = File::options().write(true).create(true).truncate(false).open(&path);
        let lock = lock.writing(&path)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::RunBusy(folder.into())),
            // Lustre without `flock`, and NFS without its lock daemon.
            Err(TryLockError::Error(cause)) => monitor.warn(format!(
                "cannot lock {}: {cause}; make sure that nothing else trains there",
                folder.display()
            )),
        }
        self.lock = Some(lock);
        // Another process may have come and gone since the first look.
        self.run.check_usable(resume).map(|()| self)
    }

    /// Makes the directory a run, if it is not one yet.
    pub fn furnish(&self) -> Result<()> {
        for folder in [self.run.checkpoints(), self.run.samples()] {
            fs::create_dir_all(&folder).writing(&folder)?;
        }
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
