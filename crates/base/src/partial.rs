//! Files that are still being written, named `.rwgan-NAME.HOST-PROCESS-RANDOM.partial`. The name
//! tells what a killed process left from what a living one is busy with.

use std::fs;
use std::path::{Path, PathBuf};
use std::process;
use std::sync::LazyLock;
use std::time::Duration;

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};
use xxhash_rust::xxh3::xxh3_64;

pub const START: &str = ".rwgan-";
pub const ENDING: &str = ".partial";
/// A partial file that has not grown for so long has no writer.
const STALE: Duration = Duration::from_secs(3600);
/// The most bytes of the final name that are repeated, so that the whole stays a valid name.
const NAME_BYTES: usize = 128;

static HOST: LazyLock<String> = LazyLock::new(|| {
    format!("{:08x}", xxh3_64(System::host_name().unwrap_or_default().as_bytes()) as u32)
});

/// How the name of every partial file for `path` begins.
pub fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    format!("{START}{}.", &name[..name.floor_char_boundary(NAME_BYTES)])
}

/// How the name of this process's begins.
pub fn prefix(path: &Path) -> String {
    format!("{}{}-{}-", stem(path), *HOST, process::id())
}

/// The partial files and folders in `folder` whose names begin with `start`.
pub fn in_folder(folder: &Path, start: &str) -> Vec<PathBuf> {
    let is_partial = |name: &str| name.starts_with(start) && name.ends_with(ENDING);
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let partial = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_partial));
    partial.map(|entry| entry.path()).collect()
}

/// Removes what killed processes were writing in `folder`. A leftover costs only space, so errors pass.
pub fn sweep(folder: &Path) {
    for path in in_folder(folder, START).into_iter().filter(|path| !is_being_written(path)) {
        _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    }
}

/// Whether `path` is a partial file whose writer may still be running.
pub fn is_being_written(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.strip_prefix(START).and_then(|name| name.strip_suffix(ENDING));
    let Some(writer) = name.and_then(|name| name.rsplit('.').next()) else { return false };
    let age = path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
    match writer.split('-').collect::<Vec<_>>()[..] {
        [host, process, _] if host == *HOST => process.parse().is_ok_and(is_running),
        _ => age.is_none_or(|age| age < STALE),
    }
}

fn is_running(process: Pid) -> bool {
    let (wanted, facts) = (ProcessesToUpdate::Some(&[process]), ProcessRefreshKind::nothing());
    System::new().refresh_processes_specifics(wanted, true, facts) > 0
}
