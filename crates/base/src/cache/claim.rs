//! Making a file of the cache, which other processes and hosts may be making too.
//!
//! A lock saves them the same work, but nothing depends on it: some file systems have no locks, and
//! others have locks that hold on one host only.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::Cache;
use crate::cancel::POLL;
use crate::text::shown;
use crate::{NewFile, Result};

/// The turn to make the file at a path. It lasts until this is dropped.
pub struct Claim {
    path: PathBuf,
    _lock: File,
}

impl Cache {
    /// Waits for any other process that is known to be making `path`, or until it is cancelled.
    pub fn claim(&self, path: &Path) -> io::Result<Claim> {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let lock = path.with_added_extension("lock");
        let lock = File::options().write(true).create(true).truncate(false).open(lock)?;
        let is_taken = || matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
        if is_taken() {
            self.monitor.warn(format!("waiting for another process to write {}", shown(path)));
            while is_taken() && !self.monitor.cancel.is_requested() {
                self.monitor.cancel.sleep(POLL);
            }
        }
        Ok(Claim { path: path.into(), _lock: lock })
    }
}

impl Claim {
    /// The file that it is for.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Starts that file.
    pub fn create(&self) -> Result<NewFile> {
        NewFile::replacing(&self.path)
    }
}
