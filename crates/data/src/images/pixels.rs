//! Pixel storage: in memory, or in a mapped file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use memmap2::{Mmap, MmapOptions};
use xxhash_rust::xxh3::Xxh3;

use crate::{ImageDims, Result};
use rwgan_base::At;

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
        // SAFETY: the file is long enough, and the pixels in a file of the cache are never written
        // again: the file is only ever added to, replaced or removed.
        unsafe { MmapOptions::new().len(len).map(&file) }.map(Self::Mapped)
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Memory(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

/// [`Pixels`] in the making.
pub struct PixelWriter {
    target: Target,
    hash: Xxh3,
}

enum Target {
    Memory(Vec<u8>),
    File { file: BufWriter<File>, len: u64, place: PathBuf },
}

impl PixelWriter {
    pub fn to_memory(dims: ImageDims, count: usize) -> Self {
        let pixels = Vec::with_capacity(count * dims.values());
        Self { target: Target::Memory(pixels), hash: hasher(dims) }
    }

    /// Errors name `place`: the file, or its folder.
    pub fn to_file(dims: ImageDims, file: File, place: PathBuf) -> Self {
        let file = BufWriter::with_capacity(1 << 20, file);
        Self { target: Target::File { file, len: 0, place }, hash: hasher(dims) }
    }

    pub fn push(&mut self, image: &[u8]) -> Result<()> {
        self.hash.update(image);
        match &mut self.target {
            Target::Memory(pixels) => pixels.extend_from_slice(image),
            Target::File { file, len, place } => {
                file.write_all(image).writing(place)?;
                *len += image.len() as u64;
            }
        }
        Ok(())
    }

    /// The pixels, and their fingerprint.
    pub fn finish(self) -> Result<(Pixels, u128)> {
        let pixels = match self.target {
            Target::Memory(pixels) => Pixels::Memory(pixels),
            Target::File { file, len, place } => {
                let file = file.into_inner().map_err(io::Error::from).writing(&place)?;
                Pixels::map(file, len).reading(place)?
            }
        };
        Ok((pixels, self.hash.digest128()))
    }
}

pub fn fingerprint(dims: ImageDims, pixels: &[u8]) -> u128 {
    let mut hash = hasher(dims);
    hash.update(pixels);
    hash.digest128()
}

fn hasher(dims: ImageDims) -> Xxh3 {
    let mut hash = Xxh3::new();
    // A square is known by its side alone, as stored runs and caches have it.
    let height = if dims.width == dims.height { 0 } else { dims.height as u64 };
    hash.update(
        [height << 32 | dims.width as u64, dims.channels as u64]
            .map(u64::to_le_bytes)
            .as_flattened(),
    );
    hash
}
