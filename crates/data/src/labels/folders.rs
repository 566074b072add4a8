//! Classes as subfolders.

use std::collections::BTreeSet;

use super::written::Written;
use crate::Layout;
use crate::source::contents::is_archive_name;
use crate::source::layout::Split;

/// The only splits that the first reading knew.
const SPLITS: [&str; 9] =
    ["train", "training", "test", "testing", "val", "valid", "validation", "dev", "eval"];

/// Labels each of `files` with its folder at the first level where the folders differ.
pub(super) fn of(files: &[&str], layout: &Layout) -> Written {
    let paths: Vec<Vec<_>> = files.iter().map(|file| folders(file).collect()).collect();
    let depth = paths.iter().map(Vec::len).max().unwrap_or(0);
    let names = |level: usize| paths.iter().map(move |path| path.get(level).copied());
    let are_splits = |level| match BTreeSet::from_iter(names(level).flatten()) {
        names if layout.is_first_reading() => names.into_iter().all(is_split),
        names => Split::are_all(&names),
    };
    let differ = |level| names(level).any(|name| name != paths[0].get(level).copied());
    let level = (0..depth).find(|&level| differ(level) && !are_splits(level));
    let last = depth.checked_sub(1).filter(|&it| layout.is_first_reading() || !are_splits(it));
    let Some(level) = level.or(last) else { return Written::new("its subfolders") };
    let label = |(file, path): (&&str, &Vec<&str>)| {
        Some((file.to_string(), vec![path.get(level)?.to_string()]))
    };
    let by_file = files.iter().zip(&paths).filter_map(label).collect();
    Written { by_file, are_folders: true, ..Written::new("its subfolders") }
}

/// The folders on the way to `file`. The numbered parts of an archive are not folders.
fn folders(file: &str) -> impl Iterator<Item = &str> {
    let path = file.rsplit_once('/').map_or("", |(path, _)| path);
    path.split_terminator('/').filter(|part| !is_archive_name(part))
}

fn is_split(folder: &str) -> bool {
    SPLITS.iter().any(|split| folder.eq_ignore_ascii_case(split))
}
