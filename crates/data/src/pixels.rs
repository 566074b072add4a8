//! Pixel storage: in memory, or in a mapped file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use memmap2::{Mmap, MmapOptions};
use xxhash_rust::xxh3::Xxh3;

use crate::error::At;
use crate::{ImageShape, Result};

/// The bytes of a set of images.
pub enum Pixels {
    Memory(Vec<u8>),
    Mapped(Mmap),
}

impl Pixels {
    /// Maps the first `len` bytes of `file`, which must be one of the cache's own.
    #[expect(unsafe_code, reason = "the one memory map")]
    pub fn map(file: File, len: u64) -> io::Result<Self> {
        if file.metadata()?.len() < len {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let len = usize::try_from(len).map_err(io::Error::other)?;
        // SAFETY: the file is long enough, and a finished file of the cache is only ever replaced or
        // removed, never written to.
        unsafe { MmapOptions::new().len(len).map(&file) }.map(Self::Mapped)
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Memory(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

/// Writes `images` to `file`, which is at or in `path`. Returns their bytes and their fingerprint.
pub fn write_images(
    file: &File,
    path: &Path,
    shape: ImageShape,
    images: impl Iterator<Item = Result<Vec<u8>>>,
) -> Result<(u64, u128)> {
    let mut writer = BufWriter::with_capacity(1 << 20, file);
    let (mut len, mut hash) = (0, hasher(shape));
    for image in images {
        let image = image?;
        writer.write_all(&image).writing(path)?;
        hash.update(&image);
        len += image.len() as u64;
    }
    writer.flush().writing(path)?;
    Ok((len, hash.digest128()))
}

pub fn fingerprint(shape: ImageShape, pixels: &[u8]) -> u128 {
    let mut hash = hasher(shape);
    hash.update(pixels);
    hash.digest128()
}

fn hasher(shape: ImageShape) -> Xxh3 {
    let mut hash = Xxh3::new();
    hash.update([shape.size as u64, shape.channels as u64].map(u64::to_le_bytes).as_flattened());
    hash
}
