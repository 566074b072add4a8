//! Classes as subfolders.

use super::written::Written;
use crate::contents::is_archive_name;

/// Folders that divide a set for training and testing, not by class.
const SPLITS: [&str; 9] =
    ["train", "training", "test", "testing", "val", "valid", "validation", "dev", "eval"];

/// Labels each of `files` with its folder at the first level where the folders differ.
pub(super) fn of(files: &[&str]) -> Written {
    let paths: Vec<Vec<_>> = files.iter().map(|file| folders(file).collect()).collect();
    let depth = paths.iter().map(Vec::len).max().unwrap_or(0);
    let holds_classes = |&level: &usize| {
        let mut names = paths.iter().map(|path| path.get(level));
        let are_splits = names.clone().flatten().all(|name| is_split(name));
        !are_splits && names.any(|name| name != paths[0].get(level))
    };
    let level = (0..depth).find(holds_classes).unwrap_or(depth.saturating_sub(1));
    let label = |(file, path): (&&str, &Vec<&str>)| {
        Some((file.to_string(), vec![path.get(level)?.to_string()]))
    };
    let by_file = files.iter().zip(&paths).filter_map(label).collect();
    Written { by_file, ..Written::new("its subfolders") }
}

/// The folders on the way to `file`. The numbered parts of an archive are not folders.
fn folders(file: &str) -> impl Iterator<Item = &str> {
    let path = file.rsplit_once('/').map_or("", |(path, _)| path);
    path.split_terminator('/').filter(|part| !is_archive_name(part))
}

fn is_split(folder: &str) -> bool {
    SPLITS.iter().any(|split| folder.eq_ignore_ascii_case(split))
}
