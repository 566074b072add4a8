//! The cache folder: downloads, decoded images and temporary files.

mod claim;
mod inventory;
pub mod stored;

use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

pub use self::claim::Claim;
pub use self::inventory::{CachePart, Cached};
use crate::error::At;
use crate::pixels::PixelWriter;
use crate::{Cancel, Error, ImageDims, Result};

/// Images that are not worth keeping stay in memory up to so many bytes.
const IN_MEMORY: u64 = 64 << 20;

#[derive(Clone)]
pub struct Cache {
    folder: PathBuf,
    /// Stops the slow work that fills it: downloading, unpacking and decoding.
    pub cancel: Cancel,
}

impl Cache {
    /// A cache in `folder`, or else in the platform's place for one.
    pub fn new(folder: Option<PathBuf>, cancel: Cancel) -> Self {
        let usual = || dirs::cache_dir().unwrap_or_else(env::temp_dir).join("rwgan");
        Self { folder: folder.unwrap_or_else(usual), cancel }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn download(&self, folder: &str, file: &str) -> PathBuf {
        self.folder.join("downloads").join(folder).join(file)
    }

    /// Where the decoded images of the folder or archive `root` go, or of what is `wanted` inside
    /// it, for one way of `reading` them. A changed source takes the place of its old images.
    pub fn images(&self, root: &Path, wanted: &str, reading: &str, dims: ImageDims) -> PathBuf {
        let ImageDims { width, height, channels } = dims;
        let size = if width == height { width.to_string() } else { dims.to_string() };
        let root = root.canonicalize().unwrap_or_else(|_| root.into());
        let key = xxh3_64(
            &[root.join(wanted).as_os_str().as_encoded_bytes(), reading.as_bytes()].concat(),
        );
        let name = root.file_name().unwrap_or_default().to_string_lossy();
        let label: String = name.chars().filter(char::is_ascii_alphanumeric).take(32).collect();
        self.folder.join("images").join(format!("{label}-{key:016x}-{size}x{channels}.images"))
    }

    /// A file with no name, which vanishes with its last handle, and the folder that it is in.
    pub fn scratch_file(&self) -> Result<(File, PathBuf)> {
        // The cache comes first because the system's temporary folder is often in memory.
        match fs::create_dir_all(&self.folder).and_then(|()| tempfile::tempfile_in(&self.folder)) {
            Ok(file) => Ok((file, self.folder.clone())),
            Err(_) => Ok((tempfile::tempfile().writing(env::temp_dir())?, env::temp_dir())),
        }
    }

    /// A place for about `count` images, for as long as they are in use.
    pub fn hold(&self, dims: ImageDims, count: usize) -> Result<PixelWriter> {
        if bytes(dims.values(), count) <= IN_MEMORY {
            return Ok(PixelWriter::to_memory(dims, count));
        }
        let (file, folder) = self.scratch_file()?;
        check_room(&folder, dims.values(), count)?;
        Ok(PixelWriter::to_file(dims, file, folder))
    }
}

/// Refuses to start on `count` images of `each` bytes that would fill the disk of `folder`.
pub fn check_room(folder: &Path, each: usize, count: usize) -> Result<()> {
    let needed = bytes(each, count);
    match fs4::available_space(folder) {
        // Some network file systems report no space at all.
        Ok(free) if 0 < free && free < needed => {
            Err(Error::NoRoom { folder: folder.into(), needed, free })
        }
        _ => Ok(()),
    }
}

fn bytes(each: usize, count: usize) -> u64 {
    (count as u64).saturating_mul(each as u64)
}
