//! Zip archives, read in place.
//!
//! The `zip` crate reads the directory. Its readers borrow the whole archive, so members are
//! inflated here instead, any number of them at once.

mod recount;

use std::fs::File;
use std::io::{self, Read, Take};
use std::path::Path;
use std::sync::Arc;

use deflate64::Deflate64Decoder;
use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use rwgan_base::invalid;
use zip::{CompressionMethod, ZipArchive};

use self::recount::Recounted;
use super::{Content, Entry, Span, is_litter};
use crate::format::{check_unpacked, little_endian, read_claimed};

/// Of a set with more archives than this, each is open only while it is read.
const MOST_OPEN: usize = 64;
/// What precedes a member's name and extra fields, and ends with their lengths.
const LOCAL_HEADER: usize = 30;

#[derive(Clone)]
pub struct Member {
    archive: Arc<Archive>,
    method: CompressionMethod,
    header_start: u64,
    packed_len: u64,
    len: u64,
    crc: u32,
}

enum Archive {
    Open(Span),
    Closed(Box<Path>),
}

/// The files of an archive that is one of so many `parts`.
pub fn list(path: &Path, parts: usize) -> io::Result<Vec<Entry>> {
    let directory = ZipArchive::new(Recounted::new(File::open(path)?)?).map_err(|error| {
        invalid(format!("the archive is truncated or damaged ({error}); fetch or copy it again"))
    })?;
    let directory = directory.metadata();
    let archive = Arc::new(match parts {
        ..=MOST_OPEN => Archive::Open(Span::open(path)?),
        _ => Archive::Closed(path.into()),
    });
    let mut entries = Vec::new();
    let mut unpacked = 0_u64;
    for index in 0..directory.len() {
        let header = directory.entry(index)?;
        let name = header.name().unwrap_or_else(|_| String::from_utf8_lossy(header.name_raw()));
        if header.is_dir() || is_litter(&name) {
            continue;
        }
        unpacked = unpacked.saturating_add(header.size());
        entries.push(match header.compression() {
            _ if header.encrypted() => {
                return Err(invalid("the archive is encrypted; unpack it first"));
            }
            _ if header.is_symlink() => Entry::unreadable(&name, "a link inside an archive"),
            method @ (CompressionMethod::STORE
            | CompressionMethod::DEFLATE
            | CompressionMethod::DEFLATE64) => {
                let member = Member {
                    archive: archive.clone(),
                    method,
                    header_start: header.header_start(),
                    packed_len: header.compressed_size(),
                    len: header.size(),
                    crc: header.crc32(),
                };
                Entry::new(&name, header.size(), Content::Zip(member))
            }
            _ => {
                return Err(invalid("the archive is not compressed with Deflate; unpack it first"));
            }
        });
    }
    check_unpacked(unpacked)?;
    Ok(entries)
}

impl Member {
    pub fn open(&self) -> io::Result<impl Read + use<>> {
        let mut span = match &*self.archive {
            Archive::Open(span) => span.after(self.header_start),
            Archive::Closed(path) => Span::open(path)?.after(self.header_start),
        };
        let header = read_claimed(&mut span, LOCAL_HEADER)?;
        if !header.starts_with(b"PK\x03\x04") {
            return Err(invalid("the archive is damaged"));
        }
        let skipped: usize = header[LOCAL_HEADER - 4..].chunks(2).map(little_endian).sum();
        let packed = span.after(skipped as u64).take(self.packed_len);
        let bytes: Box<dyn Read + Send> = match self.method {
            CompressionMethod::STORE => Box::new(packed),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(packed)),
            _ => Box::new(Deflate64Decoder::new(packed)),
        };
        Ok(Checked { bytes: CrcReader::new(bytes.take(self.len)), crc: self.crc })
    }
}

/// Yields no more than the directory promised, and fails at the end unless the checksum matches.
struct Checked {
    bytes: CrcReader<Take<Box<dyn Read + Send>>>,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.bytes.read(buffer)? {
            0 if !buffer.is_empty() && self.bytes.crc().sum() != self.crc => {
                Err(invalid("its checksum in the archive does not match, so it is damaged"))
            }
            read => Ok(read),
        }
    }
}
