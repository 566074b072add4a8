//! PNG, PNM, WebP, BMP and GIF, through the `image` crate.

use std::io::{self, Cursor};

use image::codecs::pnm::PnmDecoder;
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};
use rwgan_base::invalid;

use super::orientation::{in_png, in_xmp};
use crate::format::little_endian;
use crate::images::colour::Profile;
use crate::images::picture::check_dimensions;
use crate::images::raster::{Raster, Samples};
use crate::limits;

/// The empty chunk that ends every PNG, with its checksum.
const PNG_END: &[u8] = b"\0\0\0\0IEND\xae\x42\x60\x82";

pub fn decode(bytes: &[u8], format: ImageFormat) -> io::Result<Raster> {
    // WebP keeps its orientation last, where the decoder would not miss it.
    if format == ImageFormat::WebP && little_endian(&bytes[4..8]) > bytes.len() - 8 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut most = Limits::no_limits();
    most.max_alloc = Some(match format {
        // A frame may claim to be larger than the canvas. LZW packs under 4096 pixels into a byte.
        ImageFormat::Gif => 4 * limits::PIXELS.min(4096 * bytes.len() as u64),
        _ => limits::DECODED_BYTES,
    });
    reader.limits(most);
    read(reader.into_decoder().map_err(explain)?)
}

/// Also reads a file that stops short after its last pixel.
pub fn decode_png(bytes: &[u8]) -> io::Result<Raster> {
    let raster = decode(bytes, ImageFormat::Png).or_else(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            let whole = bytes.len().min(8) + chunks(bytes).map(<[u8]>::len).sum::<usize>();
            decode(&[&bytes[..whole], PNG_END].concat(), ImageFormat::Png).or(Err(error))
        }
        _ => Err(error),
    })?;
    let contents = chunks(bytes).map(|chunk| (&chunk[4..8], &chunk[8..chunk.len() - 4]));
    Ok(Raster { other_orientation: in_png(contents), ..raster })
}

/// The whole chunks of a PNG, each with its length, kind and checksum.
fn chunks(png: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = png.get(8..).unwrap_or_default();
    std::iter::from_fn(move || {
        let len = u32::from_be_bytes(*rest.first_chunk()?);
        rest.split_off(..len as usize + 12)
    })
}

pub fn decode_pnm(bytes: &[u8]) -> io::Result<Raster> {
    let decoder = PnmDecoder::new(bytes).map_err(explain)?;
    let ((width, height), white) = (decoder.dimensions(), decoder.header().maximal_sample());
    check_dimensions(width.into(), height.into())?;
    // Only a bitmap packs its pixels, eight to a byte.
    if decoder.total_bytes() / 8 > bytes.len() as u64 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let mut raster = read(decoder)?;
    // The decoder stretches values to 16 bits, but the user's range speaks of the stored ones.
    if let Samples::Words(words, own) = &mut raster.samples {
        words.iter_mut().for_each(|it| *it = ((u32::from(*it) * white + 32767) / 65535) as u16);
        *own = white as u16;
    }
    Ok(raster)
}

fn read(mut decoder: impl ImageDecoder) -> io::Result<Raster> {
    let (width, height) = decoder.dimensions();
    check_dimensions(width.into(), height.into())?;
    let exif = decoder.exif_metadata().ok().flatten();
    let orientation = exif.and_then(|exif| Orientation::from_exif_chunk(&exif));
    let other_orientation = decoder.xmp_metadata().ok().flatten().as_deref().and_then(in_xmp);
    let profile = decoder.icc_profile().ok().flatten().map(Profile::Icc);
    let image = DynamicImage::from_decoder(decoder).map_err(explain)?;
    let shape = [height as usize, width as usize, image.color().channel_count().into()];
    let samples = match image.as_flat_samples_u16() {
        Some(words) => Samples::Words(words.samples.into(), u16::MAX),
        None => Samples::Bytes(image.into_bytes()),
    };
    Ok(Raster { orientation, other_orientation, profile, ..Raster::new(shape, samples) })
}

fn explain(error: ImageError) -> io::Error {
    match error {
        ImageError::IoError(error) => error,
        other => invalid(other),
    }
}
