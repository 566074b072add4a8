//! Walking a folder.

use std::collections::{HashSet, VecDeque};
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::{Entry, is_litter};
use crate::RunFolder;

/// Every file below `root`, except those in `excluded`. Links are followed, but a folder is entered
/// only once, and never through a link that leads upwards.
pub fn list(root: &Path, excluded: &Path) -> io::Result<Vec<Entry>> {
    let root = root.canonicalize()?;
    let mut walk = Walk::default();
    walk.entered.extend(root.ancestors().map(Path::to_owned).chain(excluded.canonicalize()));
    walk.enter(&root, Path::new(""))?;
    while let Some((folder, name)) = walk.waiting.pop_front() {
        if walk.entered.insert(folder.clone())
            && let Err(error) = walk.enter(&folder, &name)
        {
            walk.entries.push(Entry::unreadable(&name.to_string_lossy(), error));
        }
    }
    Ok(walk.entries)
}

#[derive(Default)]
struct Walk {
    entries: Vec<Entry>,
    /// Real paths, with their names. Linked folders wait at the back, so that a folder which is
    /// there both ways keeps its own name.
    waiting: VecDeque<(PathBuf, PathBuf)>,
    entered: HashSet<PathBuf>,
}

impl Walk {
    fn enter(&mut self, folder: &Path, prefix: &Path) -> io::Result<()> {
        // A run that was started inside its own data must not become part of it.
        if prefix != Path::new("") && RunFolder::of(folder) >= Some(RunFolder::Records) {
            return Ok(());
        }
        let mut children: Vec<DirEntry> = fs::read_dir(folder)?.collect::<io::Result<_>>()?;
        children.retain(|child| !is_litter(&child.file_name().to_string_lossy()));
        children.sort_by_cached_key(DirEntry::file_name);
        for children in children.chunks(4096) {
            let facts: Vec<_> =
                children.par_iter().map(|child| fs::metadata(child.path())).collect();
            for (child, metadata) in children.iter().zip(facts) {
                let name = prefix.join(child.file_name());
                match metadata {
                    Ok(file) if file.is_file() => {
                        self.entries.push(Entry::on_disk(&name, child.path(), &file))
                    }
                    Ok(other) if !other.is_dir() => {} // Opening a pipe would wait for ever.
                    Ok(_) if child.file_type()?.is_symlink() => {
                        let target = child.path().canonicalize()?;
                        if !folder.starts_with(&target) {
                            self.waiting.push_back((target, name));
                        }
                    }
                    Ok(_) => self.waiting.push_front((child.path(), name)),
                    Err(error) if child.file_type()?.is_symlink() => {
                        self.entries.push(Entry::unreadable(
                            &name.to_string_lossy(),
                            format!("a broken link: {error}"),
                        ));
                    }
                    Err(error) => {
                        self.entries.push(Entry::unreadable(&name.to_string_lossy(), error))
                    }
                }
            }
        }
        Ok(())
    }
}
