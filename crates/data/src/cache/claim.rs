//! Making a file of the cache, which other processes and hosts may be making too.
//!
//! A lock saves them the same work, but nothing depends on it: some file systems have no locks, and
//! others have locks that hold on one host only.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

use crate::Cancel;
use crate::cancel::POLL;
use crate::event::Listener;
use crate::partial::{self, ENDING, KEPT};
use crate::text::shown;

/// The turn to make the file at a path. It appears there whole or not at all.
pub struct Claim {
    path: PathBuf,
    _lock: File,
}

impl Claim {
    /// Waits for any other process that is known to be making `path`, or for `cancel`.
    pub fn take(path: &Path, listener: &Listener, cancel: &Cancel) -> io::Result<Self> {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let lock = path.with_added_extension("lock");
        let lock = File::options().write(true).create(true).truncate(false).open(lock)?;
        let is_taken = || matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
        if is_taken() {
            listener.warn(format!("waiting for another process to write {}", shown(path)));
            while is_taken() && !cancel.is_requested() {
                cancel.sleep(POLL);
            }
        }
        Ok(Self { path: path.into(), _lock: lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Starts the file under a name of its own, and clears what killed processes left beside it.
    pub fn create(&self) -> io::Result<NamedTempFile> {
        partial::sweep(self.folder(), "");
        self.new_partial()
    }

    /// Starts the file with as much of it as anyone has written.
    pub fn resume(&self) -> io::Result<NamedTempFile> {
        let mut partial = self.new_partial()?;
        let len = |path: &PathBuf| path.metadata().map_or(0, |metadata| metadata.len());
        let start = self.name() + ".";
        let others = partial::in_folder(self.folder(), &start).into_iter();
        let others = others.filter(|path| path.file_name() != partial.path().file_name());
        // A copy is right even if its writer is still at work.
        if let Some(Ok(mut longest)) = others.max_by_key(len).map(File::open) {
            io::copy(&mut longest, partial.as_file_mut())?;
        }
        partial::sweep(self.folder(), &start);
        Ok(partial)
    }

    /// Puts the finished file in place.
    pub fn commit(self, partial: NamedTempFile) -> io::Result<()> {
        partial.as_file().sync_all()?;
        // `persist` would also set its attributes, which Wine refuses while it is mapped.
        let rename = || fs::rename(&partial, &self.path);
        match rename() {
            // Windows does not replace a file that is open or mapped, but lets it be moved. Under
            // the name of a partial one, it is removed now or swept later.
            Err(_) if cfg!(windows) && self.path.exists() => {
                let aside = self.new_partial()?.into_temp_path();
                fs::rename(&self.path, &aside).and_then(|()| rename())
            }
            renamed => renamed,
        }
    }

    /// Puts the finished file in place, unless one has appeared there.
    pub fn commit_unless_there(self, partial: NamedTempFile) -> io::Result<()> {
        if self.path.exists() { Ok(()) } else { self.commit(partial) }
    }

    /// Leaves an unfinished file for [`resume`](Self::resume).
    pub fn keep(self, mut partial: NamedTempFile) {
        if partial.seek(io::SeekFrom::End(0)).is_ok_and(|len| len > 0) {
            _ = partial.persist(self.path.with_added_extension(format!("{KEPT}{ENDING}")));
        }
    }

    fn new_partial(&self) -> io::Result<NamedTempFile> {
        let prefix = partial::prefix(&self.name());
        // The usual permissions, because a group may share the cache.
        let create = |path: &Path| File::create_new(path);
        Builder::new().prefix(&prefix).suffix(ENDING).make_in(self.folder(), create)
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().display().to_string()
    }
}
