//! The file of decoded images: pixels, an index in JSON, then a footer. See `docs/formats.md`.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use crate::images::Index;
use crate::images::pixels::{Pixels, fingerprint};
use crate::{ImageDims, Images};

/// Ends in the version. Raise that when the layout changes, or the pixels of any source do.
const MAGIC: [u8; 8] = *b"RWGANIM4";
const FOOTER: usize = 40;

/// Up to so many bytes, checking the pixels on every start is too quick to notice.
const VERIFIED: u64 = 256 << 20;

/// Completes a file that holds `len` bytes of pixels from a source with this `stamp`.
pub fn finish(mut file: &File, len: u64, stamp: u128, index: &Index) -> io::Result<()> {
    let json = serde_json::to_vec(index)?;
    file.write_all(&json)?;
    file.write_all(&footer(len, stamp, &json))
}

/// The images at `path`, unless they are missing, damaged, of another version or out of date.
pub fn open(path: &Path, dims: ImageDims, stamp: u128) -> Option<Images> {
    let mut file = File::open(path).ok()?;
    let mut found = [0; FOOTER];
    let json_end = file.seek(SeekFrom::End(-(FOOTER as i64))).ok()?;
    file.read_exact(&mut found).ok()?;
    let len = u64::from_le_bytes(*found.first_chunk()?);
    if !found.ends_with(&MAGIC) || found[16..32] != stamp.to_le_bytes() {
        return None;
    }

    let mut json = Vec::new();
    file.seek(SeekFrom::Start(len)).ok()?;
    (&file).take(json_end.checked_sub(len)?).read_to_end(&mut json).ok()?;
    if footer(len, stamp, &json) != found {
        return None;
    }
    let index: Index = serde_json::from_slice(&json).ok()?;
    let pixels = Pixels::map(file, len).ok()?;
    let intact = len > VERIFIED || fingerprint(dims, pixels.bytes()) == index.fingerprint;
    intact.then(|| Images::new(dims, pixels, index))
}

fn footer(len: u64, stamp: u128, json: &[u8]) -> Vec<u8> {
    [&len.to_le_bytes()[..], &xxh3_64(json).to_le_bytes(), &stamp.to_le_bytes(), &MAGIC].concat()
}
