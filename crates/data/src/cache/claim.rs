//! Making a file of the cache, which other processes and hosts may be making too.
//!
//! A lock saves them the same work, but nothing depends on it: some file systems have no locks, and
//! others have locks that hold on one host only.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::process;
use std::time::Duration;

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};
use tempfile::{Builder, NamedTempFile};
use xxhash_rust::xxh3::xxh3_64;

use crate::event::Listener;
use crate::text::shown;

const PARTIAL: &str = ".partial";
/// In place of a writer, marks a partial file that was left for the next one.
const KEPT: &str = "kept";
/// A partial file that has not grown for so long has no writer.
const STALE: Duration = Duration::from_secs(3600);

/// The turn to make the file at a path. It appears there whole or not at all.
pub struct Claim {
    path: PathBuf,
    _lock: File,
}

impl Claim {
    /// Waits for any other process that is known to be making `path`.
    pub fn take(path: &Path, listener: &Listener) -> io::Result<Self> {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let lock = File::create(path.with_added_extension("lock"))?;
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            listener.warn(format!("waiting for another process to write {}", shown(path)));
            _ = lock.lock();
        }
        Ok(Self { path: path.into(), _lock: lock })
    }

    /// Starts the file under a name of its own, `FILE.HOST-PROCESS-RANDOM.partial`.
    pub fn create(&self) -> io::Result<NamedTempFile> {
        self.remove_abandoned();
        self.new_partial()
    }

    /// Starts the file with as much of it as anyone has written.
    pub fn resume(&self) -> io::Result<NamedTempFile> {
        let mut partial = self.new_partial()?;
        let len = |path: &PathBuf| path.metadata().map_or(0, |metadata| metadata.len());
        let others = self.partials().filter(|path| path.file_name() != partial.path().file_name());
        // A copy is right even if its writer is still at work.
        if let Some(Ok(mut longest)) = others.max_by_key(len).map(File::open) {
            io::copy(&mut longest, partial.as_file_mut())?;
        }
        self.remove_abandoned();
        Ok(partial)
    }

    /// Puts the finished file in place.
    pub fn commit(self, partial: NamedTempFile) -> io::Result<File> {
        partial.as_file().sync_all()?;
        Ok(partial.persist(&self.path)?)
    }

    /// Puts the finished file in place, unless one has appeared there.
    pub fn commit_unless_there(self, partial: NamedTempFile) -> io::Result<()> {
        if self.path.exists() { Ok(()) } else { self.commit(partial).map(drop) }
    }

    /// Leaves an unfinished file for [`resume`](Self::resume).
    pub fn keep(self, mut partial: NamedTempFile) {
        if partial.seek(io::SeekFrom::End(0)).is_ok_and(|len| len > 0) {
            _ = partial.persist(self.path.with_added_extension(format!("{KEPT}{PARTIAL}")));
        }
    }

    fn new_partial(&self) -> io::Result<NamedTempFile> {
        let prefix = format!("{}{}-{}-", self.prefix(), host(), process::id());
        // The usual permissions, because a group may share the cache.
        let create = |path: &Path| File::create_new(path);
        Builder::new().prefix(&prefix).suffix(PARTIAL).make_in(self.folder(), create)
    }

    fn partials(&self) -> impl Iterator<Item = PathBuf> {
        let (entries, prefix) = (fs::read_dir(self.folder()).into_iter().flatten(), self.prefix());
        entries.flatten().filter_map(move |entry| {
            let name = entry.file_name().into_string().ok()?;
            (name.starts_with(&prefix) && name.ends_with(PARTIAL)).then(|| entry.path())
        })
    }

    fn remove_abandoned(&self) {
        self.partials()
            .filter(|path| !is_being_written(path))
            .for_each(|it| _ = fs::remove_file(it));
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn prefix(&self) -> String {
        format!("{}.", self.path.file_name().unwrap_or_default().display())
    }
}

/// Whether `path` is a partial file whose writer may still be running.
pub fn is_being_written(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some(writer) = name.strip_suffix(PARTIAL).and_then(|it| it.rsplit('.').next()) else {
        return false;
    };
    let age = path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
    let is_fresh = age.is_none_or(|age| age < STALE);
    match writer.split('-').collect::<Vec<_>>()[..] {
        [KEPT] => false,
        [its_host, process, _] if its_host == host() => process.parse().is_ok_and(is_running),
        _ => is_fresh,
    }
}

fn host() -> String {
    format!("{:08x}", xxh3_64(System::host_name().unwrap_or_default().as_bytes()) as u32)
}

fn is_running(process: Pid) -> bool {
    let (wanted, facts) = (ProcessesToUpdate::Some(&[process]), ProcessRefreshKind::nothing());
    System::new().refresh_processes_specifics(wanted, true, facts) > 0
}
