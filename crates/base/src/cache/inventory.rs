//! Listing and clearing the cache folder. A file that rwgan would not have named so is left alone.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Cache;
use crate::partial::is_being_written;
use crate::{At, Result};

/// One of the folders in the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CachePart {
    /// Decoded sources.
    Images,
    /// What pretrained networks made of images.
    Features,
    /// Datasets and weights.
    Downloads,
    /// What was compiled for this machine's GPUs.
    Kernels,
}

/// Something in the cache folder.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cached {
    /// Where it is.
    pub part: CachePart,
    /// Its path from there. This may hold users' text.
    pub name: String,
    /// Its size.
    pub bytes: u64,
    #[serde(skip)]
    files: Vec<PathBuf>,
}

impl CachePart {
    /// All of them.
    pub const ALL: &[Self] = &[Self::Images, Self::Features, Self::Downloads, Self::Kernels];

    /// The name of its folder.
    pub fn name(self) -> &'static str {
        match self {
            Self::Images => "images",
            Self::Features => "features",
            Self::Downloads => "downloads",
            Self::Kernels => "kernels",
        }
    }

    /// What a `file` at the path `name` belongs to, if it is ours.
    fn owner<'a>(self, name: &'a str, file: &Path) -> Option<&'a str> {
        let has_hash = || name.split(['-', '@', '.', '/']).any(is_hash);
        match (self, name.split_once('/')) {
            (Self::Images, None) if has_hash() => Some(name.split_once(".images")?.0),
            // The Python package keeps the arrays that it is given here.
            (Self::Images, Some((folder, _))) if folder.starts_with("array-") => Some(folder),
            (Self::Features, Some((folder, _))) if folder.starts_with("each-v") => Some(folder),
            // Earlier releases kept statistics here. Nothing reads them, but they can be cleared.
            (Self::Features, None) if name.starts_with('v') && has_hash() => {
                name.strip_suffix(".npz").or(name.strip_suffix(".f32"))
            }
            (Self::Kernels, None) => Some(name.split_once(".db")?.0),
            (Self::Downloads, Some((folder, _))) => {
                let notes = ["lock", "checked"];
                let is_note = notes
                    .iter()
                    .chain(&["partial"])
                    .any(|it| file.extension() == Some(it.as_ref()));
                let has_note = notes.iter().any(|it| file.with_added_extension(it).exists());
                (is_note || has_note).then_some(folder)
            }
            _ => None,
        }
    }
}

impl Cached {
    /// Deletes it, apart from what another process is still writing. Returns the bytes freed.
    pub fn remove(&self) -> Result<u64> {
        let mut freed = 0;
        for file in self.files.iter().filter(|file| !is_being_written(file)) {
            let len = file.symlink_metadata().map_or(0, |metadata| metadata.len());
            match fs::remove_file(file) {
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                result => freed += result.map(|()| len).writing(file)?,
            }
        }
        Ok(freed)
    }
}

impl Cache {
    /// What the cache folder holds in `part`, by name.
    pub fn contents(&self, part: CachePart) -> Result<Vec<Cached>> {
        let folder = self.path(part);
        let mut all = Vec::<Cached>::new();
        for (name, file, bytes) in files(&folder, 2).reading(&folder)? {
            let Some(name) = part.owner(&name, &file) else { continue };
            match all.last_mut() {
                Some(last) if last.name == name => {
                    last.bytes += bytes;
                    last.files.push(file);
                }
                _ => all.push(Cached { part, name: name.into(), bytes, files: vec![file] }),
            }
        }
        Ok(all)
    }
}

/// The sorted name, path and size of each file down to `depth`. Links are not followed.
fn files(folder: &Path, depth: usize) -> io::Result<Vec<(String, PathBuf, u64)>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut found = Vec::new();
    for entry in entries {
        let entry = entry?;
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        match entry.metadata() {
            Ok(file) if !file.is_dir() => found.push((name, path, file.len())),
            Ok(_) if depth > 1 => {
                let inner = files(&path, depth - 1)?.into_iter();
                found
                    .extend(inner.map(|(inner, path, len)| (format!("{name}/{inner}"), path, len)));
            }
            _ => {}
        }
    }
    found.sort();
    Ok(found)
}

fn is_hash(text: &str) -> bool {
    text.len() >= 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
