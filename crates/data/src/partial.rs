//! Files that are still being written. Each is named after its writer, so that what a killed
//! process leaves can be told from what a living one is busy with.

use std::fs;
use std::path::{Path, PathBuf};
use std::process;
use std::sync::LazyLock;
use std::time::Duration;

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};
use xxhash_rust::xxh3::xxh3_64;

pub const ENDING: &str = ".partial";
/// In place of a writer, marks a partial file that was left for the next one.
pub const KEPT: &str = "kept";
/// A partial file that has not grown for so long has no writer.
const STALE: Duration = Duration::from_secs(3600);

static HOST: LazyLock<String> = LazyLock::new(|| {
    format!("{:08x}", xxh3_64(System::host_name().unwrap_or_default().as_bytes()) as u32)
});

/// How this process begins the name `STEM.HOST-PROCESS-RANDOM.partial`.
pub fn prefix(stem: &str) -> String {
    format!("{stem}.{}-{}-", *HOST, process::id())
}

/// The partial files and folders in `folder` whose names begin with `start`.
pub fn in_folder(folder: &Path, start: &str) -> Vec<PathBuf> {
    let is_partial = |name: &str| name.starts_with(start) && name.ends_with(ENDING);
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let partial = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_partial));
    partial.map(|entry| entry.path()).collect()
}

/// Removes those of them that have no writer. A leftover costs only space, so errors pass.
pub fn sweep(folder: &Path, start: &str) {
    for path in in_folder(folder, start).into_iter().filter(|path| !is_being_written(path)) {
        _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    }
}

/// Whether `path` is a partial file whose writer may still be running.
pub fn is_being_written(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some(writer) = name.strip_suffix(ENDING).and_then(|it| it.rsplit('.').next()) else {
        return false;
    };
    let age = path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
    let is_fresh = age.is_none_or(|age| age < STALE);
    match writer.split('-').collect::<Vec<_>>()[..] {
        [KEPT] => false,
        [host, process, _] if host == *HOST => process.parse().is_ok_and(is_running),
        _ => is_fresh,
    }
}

fn is_running(process: Pid) -> bool {
    let (wanted, facts) = (ProcessesToUpdate::Some(&[process]), ProcessRefreshKind::nothing());
    System::new().refresh_processes_specifics(wanted, true, facts) > 0
}
