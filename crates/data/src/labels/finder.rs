//! Which image a cell of a table names.

use std::collections::HashMap;

use crate::format::image;
use crate::source::tree::portable;

/// Finds images by their paths or ids, however much of the folders and the ending a table gives.
pub(super) struct Finder<'a> {
    by_id: HashMap<String, Vec<&'a str>>,
    /// The folder that the images' names start from, as the table would call it.
    root: &'a str,
    /// The table's own folder, with its last slash.
    folder: &'a str,
}

impl<'a> Finder<'a> {
    pub(super) fn new(
        files: impl Iterator<Item = &'a str>,
        root: &'a str,
        folder: &'a str,
    ) -> Self {
        let mut by_id = HashMap::<_, Vec<_>>::new();
        files.for_each(|file| by_id.entry(id(file)).or_default().push(file));
        Self { by_id, root, folder }
    }

    /// The image that `cell` names, unless it could be several.
    pub(super) fn find(&self, cell: &str) -> Option<&'a str> {
        let path = portable(cell.trim());
        let namesakes = self.by_id.get(&id(&path))?.iter().copied();
        // One path may go further up than the other, but they must not part.
        let agrees = |file: &&str| {
            let own = folders(file).chain((!self.root.is_empty()).then_some(self.root));
            own.zip(folders(&path)).all(|(a, b)| a.eq_ignore_ascii_case(b))
        };
        let relative = format!("{}{path}", self.folder);
        let closeness = |file: &str| {
            let shared = folders(file).count().min(folders(&path).count());
            let is_exact = file == relative;
            (is_exact, bare(file) == bare(&relative), shared, bare(name(file)) == bare(name(&path)))
        };
        let mut candidates = Vec::from_iter(namesakes.filter(agrees).map(|it| (closeness(it), it)));
        candidates.sort_unstable();
        match candidates[..] {
            [.., (second, _), (best, _)] if second == best => None,
            _ => candidates.pop().map(|(_, file)| file),
        }
    }
}

/// A path's folders, from the innermost outwards.
fn folders(path: &str) -> impl Iterator<Item = &str> {
    path.rsplit('/').skip(1).filter(|folder| *folder != "..")
}

fn name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Without the ending of an image file.
fn bare(path: &str) -> &str {
    let stem = path.rsplit_once('.').filter(|it| image::is_extension(&it.1.to_lowercase()));
    stem.map_or(path, |(stem, _)| stem)
}

/// Spreadsheets turn `0007` into `7`, and pandas into `7.0`.
fn id(path: &str) -> String {
    let stem = bare(name(path));
    let number = stem.strip_suffix(".0").unwrap_or(stem).parse::<u64>();
    number.map_or_else(|_| stem.to_lowercase(), |number| number.to_string())
}
