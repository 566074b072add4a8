//! Zip archives whose count of entries has wrapped round.
//!
//! Some programs write more than 65,535 entries without the Zip64 record that can count them. The
//! archive is then read as if it ended with that record.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use crate::format::{little_endian, read_up_to};

const END: &[u8] = b"PK\x05\x06";
const END_LEN: usize = 22;
const ENTRY: &[u8] = b"PK\x01\x02";
const ENTRY_LEN: usize = 46;
/// Where a count of 16 bits starts again, and the bound on the comment after the end.
const WRAP: usize = 1 << 16;

/// An archive's first `kept` bytes, and then another `ending`.
pub struct Recounted {
    file: BufReader<File>,
    kept: u64,
    ending: Vec<u8>,
    position: u64,
}

impl Recounted {
    pub fn new(file: File) -> io::Result<Self> {
        let (len, mut file) = (file.metadata()?.len(), BufReader::new(file));
        let (kept, ending) = mended_ending(&mut file, len)?.unwrap_or((len, Vec::new()));
        file.rewind()?;
        Ok(Self { file, kept, ending, position: 0 })
    }
}

/// Where the ending starts and what it should be, if it counts too few entries.
fn mended_ending(file: &mut BufReader<File>, len: u64) -> io::Result<Option<(u64, Vec<u8>)>> {
    let tail_start = file.seek(SeekFrom::Start(len.saturating_sub((END_LEN + WRAP) as u64)))?;
    let tail = read_up_to(file, END_LEN + WRAP)?;
    let Some(at) = tail.windows(END_LEN).rposition(|it| it.starts_with(END)) else {
        return Ok(None);
    };
    let field = |start: usize, len: usize| little_endian(&tail[at + start..][..len]) as u64;
    let (claimed, size, offset) = (field(10, 2), field(12, 4), field(16, 4));
    let end = tail_start + at as u64;
    if size < (WRAP * ENTRY_LEN) as u64 || size > end {
        return Ok(None);
    }

    // A Zip64 archive has other records before its end, so no entry is found here.
    file.seek(SeekFrom::Start(end - size))?;
    let (mut count, mut walked, mut entry) = (0_u64, 0, [0; ENTRY_LEN]);
    while walked < size && file.read_exact(&mut entry).is_ok() && entry.starts_with(ENTRY) {
        // The lengths of its name, its extra fields and its comment.
        let rest: usize = entry[28..34].chunks(2).map(little_endian).sum();
        file.seek_relative(rest as i64)?;
        (count, walked) = (count + 1, walked + (ENTRY_LEN + rest) as u64);
    }
    Ok((walked == size && count > claimed).then(|| (end, zip64_ending(count, size, offset))))
}

/// The three records that end a Zip64 archive whose directory has this `size` and `offset`.
fn zip64_ending(count: u64, size: u64, offset: u64) -> Vec<u8> {
    let (versions, disks) = ([45, 0, 45, 0], [0; 8]);
    let totals = [count, count, size, offset].map(u64::to_le_bytes);
    let record =
        [b"PK\x06\x06", &44_u64.to_le_bytes()[..], &versions, &disks, totals.as_flattened()];
    let locator = [b"PK\x06\x07", &[0; 4][..], &(offset + size).to_le_bytes(), &[1, 0, 0, 0]];
    let end = [END, &[0; 4], &[0xff; 12], &[0; 2]];
    [record.concat(), locator.concat(), end.concat()].concat()
}

impl Read for Recounted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = match self.position.checked_sub(self.kept) {
            None => (&mut self.file).take(self.kept - self.position).read(buffer)?,
            Some(past) => self.ending.get(past as usize..).unwrap_or_default().read(buffer)?,
        };
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for Recounted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
            SeekFrom::End(by) => (self.kept + self.ending.len() as u64).checked_add_signed(by),
        };
        let position = position.ok_or(io::ErrorKind::InvalidInput)?;
        let [from, to] = [self.position, position].map(|it| it.min(self.kept) as i64);
        self.file.seek_relative(to - from)?;
        self.position = position;
        Ok(position)
    }
}
