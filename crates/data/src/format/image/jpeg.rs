//! JPEG, through a port of libjpeg-turbo.
//!
//! The `image` crate's decoder fills the missing part of a truncated file with grey and reports
//! success. This one refuses, and its pixels are those that Pillow gets.

use std::io;

use image::metadata::Orientation;
use image::{DynamicImage, GrayImage, RgbImage};
use libjpeg_turbo_rs::{Decoder, JpegError, PixelFormat};

use crate::error::invalid;
use crate::picture::check_dimensions;

/// Encoders write about ten, and each costs a pass over the whole image.
const MOST_SCANS: u32 = 256;

pub fn decode(bytes: &[u8]) -> io::Result<(DynamicImage, Orientation)> {
    let mut decoder = Decoder::new(bytes).map_err(explain)?;
    let header = decoder.header();
    let (width, height) = (u32::from(header.width), u32::from(header.height));
    let grey = header.components.len() == 1;
    check_dimensions(width.into(), height.into())?;
    // Huffman coding spends at least a bit on each block of 64 pixels.
    if !decoder.is_arithmetic() && (width * height / (64 * 8)) as usize > bytes.len() {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }

    decoder.set_scan_limit(MOST_SCANS);
    decoder.set_output_format(if grey { PixelFormat::Grayscale } else { PixelFormat::Rgb });
    let pixels = decoder.decode_image().map_err(explain)?.data;
    let image = if grey {
        GrayImage::from_raw(width, height, pixels).map(DynamicImage::from)
    } else {
        RgbImage::from_raw(width, height, pixels).map(DynamicImage::from)
    };
    let orientation = decoder.exif_orientation().and_then(Orientation::from_exif);
    Ok((
        image.ok_or_else(|| invalid("the JPEG has fewer pixels than its header claims"))?,
        orientation.unwrap_or(Orientation::NoTransforms),
    ))
}

fn explain(error: JpegError) -> io::Error {
    match error {
        JpegError::UnexpectedEof => io::ErrorKind::UnexpectedEof.into(),
        other => invalid(other),
    }
}
