//! Unpacking the pages of a Parquet column, within bounds.
//!
//! The `parquet` crate would do it, but sets aside as much memory as a page claims, and builds an
//! encoder with each codec.

use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;
use lz4_flex::block::DecompressError;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::SerializedPageReader;
use rwgan_base::invalid;

use crate::format::{little_endian, read_up_to};
use crate::limits;
use crate::source::tree::Span;

/// Unpacks and checks the pages of a reader that takes them to be uncompressed.
pub struct Pages {
    packed: SerializedPageReader<Span>,
    compression: Compression,
    /// The bytes of all the pages, by the footer.
    most_bytes: usize,
    /// How many lists of levels come before the values of a page of version 1.
    level_lists: usize,
}

impl Pages {
    pub fn new(packed: SerializedPageReader<Span>, chunk: &ColumnChunkMetaData) -> Self {
        let levels = [chunk.column_descr().max_rep_level(), chunk.column_descr().max_def_level()];
        Self {
            packed,
            compression: chunk.compression(),
            most_bytes: (chunk.uncompressed_size() as usize).min(limits::PAGE_BYTES),
            level_lists: levels.into_iter().filter(|&most| most > 0).count(),
        }
    }

    fn open(&self, mut page: Page) -> io::Result<Page> {
        let (count, encoding) = (page.num_values() as usize, page.encoding());
        let is_sound = match &mut page {
            Page::DictionaryPage { buf, .. } => {
                *buf = self.unpack(buf)?.into();
                // Each value starts with its length.
                count <= buf.len() / 4
            }
            Page::DataPage { buf, .. } => {
                *buf = self.unpack(buf)?.into();
                let values = (0..self.level_lists).try_fold(&buf[..], |rest, _| {
                    let (len, rest) = rest.split_at_checked(4)?;
                    rest.get(little_endian(len)..)
                });
                counts_agree(values.unwrap_or_default(), encoding, count)
            }
            Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                is_compressed,
                ..
            } => {
                let start = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
                let (levels, values) = buf.split_at_checked(start).ok_or_else(damaged)?;
                if *is_compressed && !values.is_empty() {
                    *buf = [levels, &self.unpack(values)?].concat().into();
                }
                counts_agree(&buf[start..], encoding, count)
            }
        };
        if is_sound && count <= limits::PAGE_VALUES { Ok(page) } else { Err(damaged()) }
    }

    fn unpack(&self, packed: &[u8]) -> io::Result<Vec<u8>> {
        let stream = |mut reader: &mut dyn Read| {
            let bytes = read_up_to(&mut reader, self.most_bytes + 1).map_err(|_| damaged())?;
            self.admit(bytes.len()).map(|()| bytes)
        };
        match self.compression {
            Compression::UNCOMPRESSED => Ok(packed.into()),
            Compression::GZIP(_) => stream(&mut MultiGzDecoder::new(packed)),
            Compression::BROTLI(_) => {
                stream(&mut brotli_decompressor::Decompressor::new(packed, 1 << 16))
            }
            Compression::ZSTD(_) => {
                stream(&mut ruzstd::decoding::StreamingDecoder::new(packed).map_err(|_| damaged())?)
            }
            Compression::SNAPPY => {
                self.admit(snap::raw::decompress_len(packed).map_err(|_| damaged())?)?;
                snap::raw::Decoder::new().decompress_vec(packed).map_err(|_| damaged())
            }
            Compression::LZ4_RAW => self.lz4(packed),
            // Programs disagree on whether this one has Hadoop's frames.
            Compression::LZ4 => self.hadoop_lz4(packed).map_or_else(|| self.lz4(packed), Ok),
            Compression::LZO => Err(invalid("LZO compression is not supported; use another")),
        }
    }

    /// A block does not say how large it is, so the room is doubled until it fits.
    fn lz4(&self, packed: &[u8]) -> io::Result<Vec<u8>> {
        let mut room = packed.len().max(1);
        loop {
            room = (2 * room).min(self.most_bytes);
            match lz4_flex::block::decompress(packed, room) {
                Err(DecompressError::OutputTooSmall { .. }) => self.admit(room + 1)?,
                result => return result.map_err(|_| damaged()),
            }
        }
    }

    /// Blocks that each follow their unpacked and their packed length.
    fn hadoop_lz4(&self, mut packed: &[u8]) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        while let Some((lengths, rest)) = packed.split_first_chunk::<8>() {
            let len = u64::from_be_bytes(*lengths) as u32;
            let (block, rest) = rest.split_at_checked(len as usize)?;
            bytes.extend(self.lz4(block).ok()?);
            self.admit(bytes.len()).ok()?;
            packed = rest;
        }
        packed.is_empty().then_some(bytes)
    }

    fn admit(&self, len: usize) -> io::Result<()> {
        check_size(len)?;
        if len > self.most_bytes { Err(damaged()) } else { Ok(()) }
    }
}

/// Refuses a page or a footer of more than [`limits::PAGE_BYTES`].
pub fn check_size(len: usize) -> io::Result<()> {
    if len > limits::PAGE_BYTES {
        let most = limits::PAGE_BYTES >> 30;
        return Err(invalid(format!(
            "a page is past the limit of {most} GiB; write it with smaller row groups"
        )));
    }
    Ok(())
}

fn damaged() -> io::Error {
    invalid("a page is damaged; fetch it again")
}

/// Whether the lists of lengths that start delta-encoded `values` have at most `count` each.
fn counts_agree(values: &[u8], encoding: Encoding, count: usize) -> bool {
    let lists = match encoding {
        Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
        Encoding::DELTA_BYTE_ARRAY => 2,
        _ => 0,
    };
    (0..lists).try_fold(values, |rest, _| after_deltas(rest, count)).is_some()
}

/// What follows a delta-encoded list of at most `most` numbers.
fn after_deltas(mut bytes: &[u8], most: usize) -> Option<&[u8]> {
    let [block, runs, count, _first] = [(); 4].map(|()| varint(&mut bytes));
    let (runs, count) = (runs?, count.filter(|&count| count <= most)?);
    let run = block?.checked_div(runs).filter(|run| (1..=limits::PAGE_VALUES).contains(run))?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        let _least = varint(&mut bytes)?;
        for &width in bytes.split_off(..runs)?.iter().take(left.div_ceil(run)) {
            bytes.split_off(..run * usize::from(width) / 8)?;
            left = left.saturating_sub(run);
        }
    }
    Some(bytes)
}

fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let len = bytes.iter().take(9).position(|&byte| byte < 0x80)? + 1;
    Some(bytes.split_off(..len)?.iter().rfold(0, |sum, &byte| sum << 7 | usize::from(byte & 0x7f)))
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        Ok(self.packed.get_next_page()?.map(|page| self.open(page)).transpose()?)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
