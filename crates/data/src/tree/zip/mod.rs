//! Zip archives, read in place.
//!
//! The `zip` crate reads the directory. Its readers borrow the whole archive, so members are
//! inflated here instead, any number of them at once.

use std::fs::File;
use std::io::{self, BufReader, Read, Take};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::{Content, Entry, Span, is_litter};
use crate::error::invalid;
use crate::format::check_unpacked;

pub struct Member {
    archive: Arc<Mutex<ZipArchive<BufReader<File>>>>,
    file: Arc<Mutex<File>>,
    index: usize,
}

pub fn list(path: &Path) -> io::Result<Vec<Entry>> {
    let archive = ZipArchive::new(BufReader::new(File::open(path)?)).map_err(|error| {
        invalid(format!("the archive is truncated or damaged ({error}); fetch or copy it again"))
    })?;
    let directory = archive.metadata();
    let (archive, file) = (Arc::new(Mutex::new(archive)), Arc::new(Mutex::new(File::open(path)?)));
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
            CompressionMethod::Stored | CompressionMethod::Deflated => {
                let member = Member { archive: archive.clone(), file: file.clone(), index };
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
        let mut archive = self.archive.lock().unwrap_or_else(PoisonError::into_inner);
        let header = archive.by_index_raw(self.index)?;
        let start = header.data_start().ok_or_else(|| invalid("the archive is damaged"))?;
        let range = start..start.saturating_add(header.compressed_size());
        let span = Span { file: self.file.clone(), range };
        let bytes: Box<dyn Read + Send> = match header.compression() {
            CompressionMethod::Stored => Box::new(span),
            _ => Box::new(DeflateDecoder::new(span)),
        };
        Ok(Checked { bytes: CrcReader::new(bytes.take(header.size())), crc: header.crc32() })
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
