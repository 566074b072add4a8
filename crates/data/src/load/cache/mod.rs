//! Where decoded images are kept: in the cache folder, or for as long as they are in use.

pub mod stored;

use std::path::{Path, PathBuf};

use rwgan_base::{Cache, CachePart};
use xxhash_rust::xxh3::xxh3_64;

use crate::images::pixels::PixelWriter;
use crate::{Error, ImageDims, Result};

/// Images that are not worth keeping stay in memory up to so many bytes.
const IN_MEMORY: u64 = 64 << 20;

/// Where the decoded images of the folder or archive `root` go, or of what is `wanted` inside it,
/// for one way of `reading` them. A changed source takes the place of its old images.
pub fn path(cache: &Cache, root: &Path, wanted: &str, reading: &str, dims: ImageDims) -> PathBuf {
    let ImageDims { width, height, channels } = dims;
    let size = if width == height { width.to_string() } else { dims.to_string() };
    let root = root.canonicalize().unwrap_or_else(|_| root.into());
    let key =
        xxh3_64(&[root.join(wanted).as_os_str().as_encoded_bytes(), reading.as_bytes()].concat());
    let name = root.file_name().unwrap_or_default().to_string_lossy();
    let label: String = name.chars().filter(char::is_ascii_alphanumeric).take(32).collect();
    cache.path(CachePart::Images).join(format!("{label}-{key:016x}-{size}x{channels}.images"))
}

/// A place for about `count` images, for as long as they are in use.
pub fn hold(cache: &Cache, dims: ImageDims, count: usize) -> Result<PixelWriter> {
    if bytes(dims.values(), count) <= IN_MEMORY {
        return Ok(PixelWriter::to_memory(dims, count));
    }
    let (file, folder) = cache.scratch_file()?;
    check_room(&folder, dims.values(), count)?;
    Ok(PixelWriter::to_file(dims, file, folder))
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
