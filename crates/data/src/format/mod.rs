//! File formats. Each parser reads bytes and knows nothing of paths.

pub mod array;
pub mod cifar;
pub mod idx;
pub mod image;
pub mod npy;
pub mod parquet;
mod pickle;

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;
use rwgan_base::invalid;

use crate::images::picture::check_dimensions;
use crate::{Picture, limits};

/// Many images of one size in one file, read as they are asked for.
pub struct Pack {
    pub count: usize,
    pub pictures: Box<dyn Iterator<Item = io::Result<Picture>> + Send>,
}

impl Pack {
    /// `count` images of `[height, width, channels]`, each made by `next`, and nothing after them.
    fn new<R: Read + Send + 'static>(
        mut reader: R,
        count: usize,
        [height, width, channels]: [usize; 3],
        mut next: impl FnMut(&mut R) -> io::Result<Vec<u8>> + Send + 'static,
    ) -> io::Result<Self> {
        check_dimensions(width as u64, height as u64)?;
        if count > limits::IMAGES {
            let most = limits::IMAGES;
            return Err(invalid(format!("the header claims {count} images; the limit is {most}")));
        }
        check_unpacked(count as u64 * (height * width * channels) as u64)?;
        let pictures = (1..=count).map(move |number| {
            let pixels = next(&mut reader)?;
            if number == count {
                expect_end(&mut reader)?;
            }
            Ok(Picture::opaque(width, height, channels, pixels))
        });
        Ok(Self { count, pictures: Box::new(pictures) })
    }
}

/// Unpacks `reader` if it is gzipped.
pub fn gunzipped(reader: impl Read + Send + 'static) -> io::Result<Box<dyn Read + Send>> {
    let mut reader = BufReader::with_capacity(1 << 16, reader);
    Ok(if reader.fill_buf()?.starts_with(&[0x1f, 0x8b, 8]) {
        Box::new(BufReader::with_capacity(1 << 16, MultiGzDecoder::new(reader)))
    } else {
        Box::new(reader)
    })
}

/// Refuses more than [`limits::UNPACKED_BYTES`].
pub fn check_unpacked(bytes: u64) -> io::Result<()> {
    if bytes > limits::UNPACKED_BYTES {
        let (claimed, most) = (bytes >> 30, limits::UNPACKED_BYTES >> 30);
        return Err(invalid(format!("it claims to hold {claimed} GiB; the limit is {most} GiB")));
    }
    Ok(())
}

/// Reads up to `len` bytes. Memory grows with what arrives, not with what was asked for.
pub fn read_up_to(reader: &mut impl Read, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len.min(1 << 20));
    reader.take(len as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads exactly the `len` bytes that a header promised.
pub fn read_claimed(reader: &mut impl Read, len: usize) -> io::Result<Vec<u8>> {
    let bytes = read_up_to(reader, len)?;
    if bytes.len() < len { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(bytes) }
}

/// Reads past the last byte expected, which is when gzip and zip compare their checksums.
fn expect_end(reader: &mut impl Read) -> io::Result<()> {
    match reader.read(&mut [0])? {
        0 => Ok(()),
        _ => Err(invalid("it holds more than its header claims")),
    }
}

/// Turns `channels` whole planes into pixels of that many channels.
fn interleave<T: Copy + Default>(planes: &[T], channels: usize) -> Vec<T> {
    let mut pixels = vec![T::default(); planes.len()];
    for (channel, plane) in planes.chunks_exact(planes.len() / channels).enumerate() {
        for (pixel, &value) in pixels.chunks_exact_mut(channels).zip(plane) {
            pixel[channel] = value;
        }
    }
    pixels
}

pub fn little_endian(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
}
