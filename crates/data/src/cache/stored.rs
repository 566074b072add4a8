//! The file of decoded images: pixels, an index in JSON, then a footer. See `docs/formats.md`.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use crate::contents::PackFormat;
use crate::images::Index;
use crate::pixels::{Pixels, fingerprint};
use crate::{ImageDims, Images};

/// The version follows as a digit. Raise it when the layout changes, or the pixels of any source do.
const MAGIC: [u8; 7] = *b"RWGANIM";
/// What every version read alike. Version 1 misread some arrays, image files and archives.
const SOUND_IN_1: [PackFormat; 3] =
    [PackFormat::Idx, PackFormat::CifarBinary, PackFormat::CifarPickle];

const FOOTER: usize = 40;

/// Up to so many bytes, checking the pixels on every start is too quick to notice.
const VERIFIED: u64 = 256 << 20;

/// Completes a file that holds `len` bytes of pixels from a source with this `stamp`.
pub fn finish(
    mut file: &File,
    len: u64,
    stamp: u128,
    reading: u32,
    index: &Index,
) -> io::Result<()> {
    let json = serde_json::to_vec(index)?;
    file.write_all(&json)?;
    file.write_all(&[&footer(len, stamp, &json), &MAGIC[..], &[version(reading)]].concat())
}

/// The images at `path`, unless they are missing, damaged, of another version or out of date.
pub fn open(path: &Path, dims: ImageDims, stamp: u128, reading: u32) -> Option<Images> {
    let mut file = File::open(path).ok()?;
    let mut found = [0; FOOTER];
    let json_end = file.seek(SeekFrom::End(-(FOOTER as i64))).ok()?;
    file.read_exact(&mut found).ok()?;
    let len = u64::from_le_bytes(*found.first_chunk()?);
    let (found, &[magic @ .., own]) = found.split_last_chunk::<8>()?;
    if magic != MAGIC || found[16..32] != stamp.to_le_bytes() {
        return None;
    }

    let mut json = Vec::new();
    file.seek(SeekFrom::Start(len)).ok()?;
    (&file).take(json_end.checked_sub(len)?).read_to_end(&mut json).ok()?;
    if footer(len, stamp, &json) != found {
        return None;
    }
    let index: Index = serde_json::from_slice(&json).ok()?;
    let is_of = |formats: &[PackFormat]| formats.iter().any(|it| it.name() == index.report.format);
    let is_sound = match own {
        _ if own == version(reading) => true,
        b'1' => is_of(&SOUND_IN_1),
        b'2' | b'3' => is_of(&SOUND_IN_1) || is_of(&[PackFormat::Array]),
        _ => false,
    };
    if !is_sound || (index.spellings.is_none() && !index.names.are_ascii()) {
        return None;
    }
    let pixels = Pixels::map(file, len).ok()?;
    let intact = len > VERIFIED || fingerprint(dims, pixels.bytes()) == index.fingerprint;
    intact.then(|| Images::new(dims, pixels, index))
}

/// Versions 2 and 3 have one layout, and hold images as the first and the second reading give them.
fn version(reading: u32) -> u8 {
    if reading < 2 { b'2' } else { b'3' }
}

fn footer(len: u64, stamp: u128, json: &[u8]) -> Vec<u8> {
    [&len.to_le_bytes()[..], &xxh3_64(json).to_le_bytes(), &stamp.to_le_bytes()].concat()
}
