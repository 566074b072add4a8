//! The values that a TIFF file stores, whatever they mean.

use std::io::{self, Cursor};

use rwgan_base::invalid;
use tiff::TiffError;
use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::tags::{CompressionMethod as Compression, PhotometricInterpretation as Photometric, Tag};

use super::unsupported;
use crate::format::image::jpeg::Jpeg;
use crate::format::{interleave, little_endian};
use crate::images::picture::check_dimensions;
use crate::images::raster::Samples;
use crate::limits;

/// The first image of a file.
pub struct Stored {
    decoder: Decoder<Cursor<Vec<u8>>>,
    compression: Compression,
    is_planar: bool,
    pub photometric: Photometric,
    pub width: usize,
    pub height: usize,
    /// The values of a pixel.
    pub bands: usize,
    /// Of one value.
    pub bits: usize,
}

impl Stored {
    pub fn open(bytes: &[u8]) -> io::Result<Self> {
        let mut header = Decoder::new(Cursor::new(bytes)).map_err(explain)?;
        let (width, height) = header.dimensions().map_err(explain)?;
        check_dimensions(width.into(), height.into())?;
        let mut first = |tag, default| {
            let values = header.find_tag_unsigned_vec::<u16>(tag).map_err(explain)?;
            io::Result::Ok(values.and_then(|it| it.first().copied()).unwrap_or(default))
        };
        let photometric = Photometric::from_u16(first(Tag::PhotometricInterpretation, 1)?);
        let compression = Compression::from_u16_exhaustive(first(Tag::Compression, 1)?);
        let is_planar = first(Tag::PlanarConfiguration, 1)? == 2;
        let (bands, bits) = (first(Tag::SamplesPerPixel, 1)?, first(Tag::BitsPerSample, 1)?);

        let pixels = u64::from(width) * u64::from(height);
        check_size(pixels, bands.into(), bits.into(), compression, bytes.len())?;
        let directory = header.ifd_pointer().map_or(0, |pointer| pointer.0 as usize);
        let grey = as_grey(bytes, directory).ok_or_else(|| invalid("its tags are damaged"))?;
        let mut most = Limits::default();
        most.decoding_buffer_size = limits::DECODED_BYTES as usize;
        (most.intermediate_buffer_size, most.ifd_value_size) = (bytes.len(), bytes.len());
        Ok(Self {
            decoder: Decoder::new(Cursor::new(grey)).map_err(explain)?.with_limits(most),
            photometric: photometric.ok_or_else(|| unsupported("unknown colours".into()))?,
            compression,
            is_planar,
            width: width as usize,
            height: height as usize,
            bands: bands.into(),
            bits: bits.into(),
        })
    }

    pub fn is_jpeg(&self) -> bool {
        self.compression == Compression::ModernJPEG
    }

    /// The values of a tag, or none if it is absent.
    pub fn tag<T: TryFrom<u64>>(&mut self, tag: Tag) -> io::Result<Vec<T>> {
        // The decoder trusts the count, and sets memory aside for it.
        let count = self.decoder.image_ifd().find_entry(tag).map_or(0, |entry| entry.count());
        if count > self.decoder.inner().get_ref().len() as u64 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(self.decoder.find_tag_unsigned_vec(tag).map_err(explain)?.unwrap_or_default())
    }

    /// All bands of each pixel. YCbCr inside JPEG arrives as RGB.
    pub fn samples(&mut self) -> io::Result<Samples> {
        if self.is_jpeg() {
            return self.jpeg_samples().map(Samples::Bytes);
        }
        if self.photometric == Photometric::YCbCr
            && self.tag::<u16>(Tag::ChromaSubsampling)? != [1, 1]
        {
            return Err(unsupported("subsampled colour outside JPEG".into()));
        }
        let mut stored = DecodingResult::U8(Vec::new());
        self.decoder.read_image_to_buffer(&mut stored).map_err(explain)?;
        match stored {
            DecodingResult::U8(packed) if self.bits < 8 => {
                self.pixels(self.unpack(&packed)).map(Samples::Bytes)
            }
            DecodingResult::U8(values) => self.pixels(values).map(Samples::Bytes),
            DecodingResult::U16(values) => Ok(Samples::Words(self.pixels(values)?, u16::MAX)),
            DecodingResult::U32(values) => self.wide(values, |it| it as f32).map(Samples::Integers),
            DecodingResult::U64(values) => self.wide(values, |it| it as f32).map(Samples::Integers),
            DecodingResult::I8(values) => self.wide(values, f32::from).map(Samples::Integers),
            DecodingResult::I16(values) => self.wide(values, f32::from).map(Samples::Integers),
            DecodingResult::I32(values) => self.wide(values, |it| it as f32).map(Samples::Integers),
            DecodingResult::I64(values) => self.wide(values, |it| it as f32).map(Samples::Integers),
            DecodingResult::F16(values) => Samples::floats(self.wide(values, f32::from)?),
            DecodingResult::F32(values) => Samples::floats(self.pixels(values)?),
            DecodingResult::F64(values) => Samples::floats(self.wide(values, |it| it as f32)?),
        }
    }

    fn wide<T>(&self, values: Vec<T>, cast: fn(T) -> f32) -> io::Result<Vec<f32>> {
        self.pixels(values.into_iter().map(cast).collect())
    }

    fn pixels<T: Copy + Default>(&self, values: Vec<T>) -> io::Result<Vec<T>> {
        if values.len() != self.width * self.height * self.bands {
            return Err(unsupported(format!("{}-bit values", self.bits)));
        }
        Ok(if self.is_planar { interleave(&values, self.bands) } else { values })
    }

    /// Values of 1, 2 or 4 bits as a byte each. Every row starts on a whole byte.
    fn unpack(&self, packed: &[u8]) -> Vec<u8> {
        let row_bits = self.width * self.bits * if self.is_planar { 1 } else { self.bands };
        let value = |row: &[u8], bit: usize| (row[bit / 8] << (bit % 8)) >> (8 - self.bits);
        let rows = packed.chunks_exact(row_bits.div_ceil(8)).filter(|_| 8 % self.bits == 0);
        rows.flat_map(|row| (0..row_bits).step_by(self.bits).map(|bit| value(row, bit))).collect()
    }

    /// Each strip or tile is a JPEG of its own, which may share its tables with the others.
    fn jpeg_samples(&mut self) -> io::Result<Vec<u8>> {
        let (offsets, lens) = match self.decoder.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        };
        let (offsets, lens) = (self.tag::<usize>(offsets)?, self.tag::<usize>(lens)?);
        let tables = self.tag::<u8>(Tag::JPEGTables)?;
        let (tile_width, tile_height) = self.decoder.chunk_dimensions();
        let (tile_width, tile_height) = (tile_width.max(1) as usize, tile_height.max(1) as usize);
        let (across, down) = (self.width.div_ceil(tile_width), self.height.div_ceil(tile_height));
        let (planes, bands) = if self.is_planar { (self.bands, 1) } else { (1, self.bands) };
        let misfit = || invalid("its JPEG parts do not fit the image");
        if offsets.len().min(lens.len()) != planes * across * down {
            return Err(misfit());
        }

        let mut values = vec![0; self.width * self.height * self.bands];
        let file = self.decoder.inner().get_ref();
        for (index, (offset, len)) in offsets.into_iter().zip(lens).enumerate() {
            let part = file.get(offset..).and_then(|rest| rest.get(..len)?.get(2..));
            let part = part.ok_or(io::ErrorKind::UnexpectedEof)?;
            let start = tables.strip_suffix(b"\xff\xd9").unwrap_or(b"\xff\xd8");
            let bytes = [start, part].concat();
            let jpeg = Jpeg::open(&bytes)?;
            let (left, top) = (index % across * tile_width, index / across % down * tile_height);
            let (width, height) =
                (tile_width.min(self.width - left), tile_height.min(self.height - top));
            if jpeg.components != bands || jpeg.width < width || jpeg.height < height {
                return Err(misfit());
            }
            let stride = jpeg.width * bands;
            let tile = match self.photometric {
                Photometric::YCbCr if self.is_planar => {
                    return Err(unsupported("planar YCbCr".into()));
                }
                Photometric::YCbCr => jpeg.pixels()?,
                _ => interleave(&jpeg.planes()?, bands),
            };
            let first_row = index / (across * down) * self.height + top;
            for (y, row) in (first_row..).zip(tile.chunks_exact(stride).take(height)) {
                let target = &mut values[(y * self.width + left) * bands..][..width * bands];
                target.copy_from_slice(&row[..width * bands]);
            }
        }
        self.pixels(values)
    }
}

/// Refuses an image that is past the limit, or that a file of `len` bytes could not hold.
fn check_size(
    pixels: u64,
    bands: u64,
    bits: u64,
    compression: Compression,
    len: usize,
) -> io::Result<()> {
    if pixels * bands * bits.div_ceil(8) > limits::DECODED_BYTES {
        let most = limits::DECODED_BYTES >> 30;
        return Err(invalid(format!("its values are past the limit of {most} GiB")));
    }
    let best_ratio = match compression {
        Compression::None => 1,
        Compression::Fax4 if bands * bits == 1 => u64::MAX,
        _ => 4096,
    };
    if pixels * bands * bits / 8 / best_ratio > len as u64 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(())
}

/// A copy whose `directory` calls the image grey. The decoder hands over all bands of a grey image
/// untouched, whereas it refuses a palette, and alpha beside a negative.
fn as_grey(bytes: &[u8], directory: usize) -> Option<Vec<u8>> {
    let mut bytes = bytes.to_vec();
    let is_little = bytes[0] == b'I';
    let ordered = |bytes: &[u8]| match is_little {
        true => bytes.to_vec(),
        false => bytes.iter().rev().copied().collect(),
    };
    let number = |bytes: &[u8]| little_endian(&ordered(bytes));
    // BigTIFF has wider counts and offsets.
    let (count_len, word) = if number(&bytes[2..4]) == 43 { (8, 8) } else { (2, 4) };
    let (count, entries) = bytes.get_mut(directory..)?.split_at_mut_checked(count_len)?;
    let tag = usize::from(Tag::PhotometricInterpretation.to_u16());
    let entries = entries.chunks_exact_mut(4 + 2 * word).take(number(count));
    for entry in entries.filter(|entry| number(&entry[..2]) == tag) {
        // One value of the type SHORT, which is 1.
        entry[2..4].copy_from_slice(&ordered(&[3, 0]));
        entry[4..][..word].copy_from_slice(&ordered(&1_u64.to_le_bytes()[..word]));
        entry[4 + word..][..2].copy_from_slice(&ordered(&[1, 0]));
    }
    Some(bytes)
}

fn explain(error: TiffError) -> io::Error {
    match error {
        TiffError::IoError(error) => error,
        other => invalid(other),
    }
}
