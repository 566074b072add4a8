//! JPEG, through a port of libjpeg-turbo.
//!
//! The `image` crate's decoder fills the missing part of a truncated file with grey and reports
//! success. This one refuses, and its pixels are those that Pillow gets.

use std::io;

use image::metadata::Orientation;
use libjpeg_turbo_rs::decode::color::ycck_to_cmyk_row;
use libjpeg_turbo_rs::{ColorSpace, Decoder, JpegError, PixelFormat};
use rwgan_base::invalid;

use super::orientation::in_xmp;
use crate::format::interleave;
use crate::images::colour::Profile;
use crate::images::picture::check_dimensions;
use crate::images::raster::{Raster, Samples};

/// Encoders write about ten, and each costs a pass over the whole image.
const MOST_SCANS: u32 = 256;

/// A JPEG whose header has been read.
pub struct Jpeg<'a> {
    decoder: Decoder<'a>,
    pub width: usize,
    pub height: usize,
    pub components: usize,
}

pub fn decode(bytes: &[u8]) -> io::Result<Raster> {
    let jpeg = Jpeg::open(bytes)?;
    let orientation = jpeg.decoder.exif_orientation().and_then(Orientation::from_exif);
    let shape = [jpeg.height, jpeg.width, if jpeg.components == 1 { 1 } else { 3 }];
    let other_orientation = jpeg.decoder.xmp_data().and_then(in_xmp);
    let profile = jpeg.decoder.icc_profile().ok().flatten().map(Profile::Icc);
    let raster = Raster::new(shape, Samples::Bytes(jpeg.pixels()?));
    Ok(Raster { orientation, other_orientation, profile, ..raster })
}

impl<'a> Jpeg<'a> {
    pub fn open(bytes: &'a [u8]) -> io::Result<Self> {
        let mut decoder = Decoder::new(bytes).map_err(explain)?;
        let header = decoder.header();
        let (width, height) = (usize::from(header.width), usize::from(header.height));
        let components = header.components.len();
        check_dimensions(width as u64, height as u64)?;
        // Huffman coding spends at least a bit on each block of 64 pixels.
        if !decoder.is_arithmetic() && width * height / (64 * 8) > bytes.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        decoder.set_scan_limit(MOST_SCANS);
        Ok(Self { decoder, width, height, components })
    }

    /// Grey or RGB pixels.
    pub fn pixels(mut self) -> io::Result<Vec<u8>> {
        let format = match self.components {
            1 => PixelFormat::Grayscale,
            4 => return self.print_colours(),
            _ => PixelFormat::Rgb,
        };
        self.decoder.set_output_format(format);
        let pixels = self.decoder.decode_image().map_err(explain)?.data;
        if pixels.len() != self.width * self.height * format.bytes_per_pixel() {
            return Err(invalid("the JPEG has fewer pixels than its header claims"));
        }
        Ok(pixels)
    }

    /// The components as they are stored, one whole plane after another.
    pub fn planes(self) -> io::Result<Vec<u8>> {
        let Self { decoder, width, height, .. } = self;
        let components = decoder.header().components.iter();
        let samplings: Vec<[usize; 2]> = components
            .map(|it| [it.horizontal_sampling, it.vertical_sampling].map(usize::from))
            .collect();
        let finest = [0, 1].map(|axis| samplings.iter().map(|it| it[axis]).fold(1, usize::max));
        let raw = decoder.decode_raw().map_err(explain)?;
        let mut planes = Vec::new();
        for ((values, &stride), own) in raw.planes.iter().zip(&raw.plane_widths).zip(samplings) {
            if finest[0] % own[0] + finest[1] % own[1] != 0 {
                return Err(invalid("the JPEG's components are sampled at fractional rates"));
            }
            let steps = [finest[0] / own[0], finest[1] / own[1]];
            planes.extend(upsampled(values, stride, steps, [width, height]));
        }
        Ok(planes)
    }

    /// CMYK or YCCK as RGB. The decoder's own conversion takes black never to be subsampled.
    fn print_colours(self) -> io::Result<Vec<u8>> {
        let (count, space) = (self.width * self.height, self.decoder.jpeg_color_space());
        let planes = self.planes()?;
        let mut cmyk = interleave(&planes, 4);
        if space == ColorSpace::Ycck {
            let [y, cb, cr, k] = [0, 1, 2, 3].map(|plane| &planes[plane * count..][..count]);
            ycck_to_cmyk_row(y, cb, cr, k, &mut cmyk, count);
        }
        // JPEG stores ink inverted, so 255 is bare paper.
        let rgb = |&[c, m, y, k]: &[u8; 4]| {
            [c, m, y].map(|ink| ((u16::from(ink) * u16::from(k) + 127) / 255) as u8)
        };
        Ok(cmyk.as_chunks().0.iter().flat_map(rgb).collect())
    }
}

/// A plane with a value for every `steps` pixels across and down, at its full `size`. As in libjpeg,
/// a doubling takes three quarters of the nearer value, and any other step repeats it.
fn upsampled(
    values: &[u8],
    stride: usize,
    steps @ [across, down]: [usize; 2],
    [width, height]: [usize; 2],
) -> impl Iterator<Item = u8> {
    let (columns, rows) = (width.div_ceil(across), height.div_ceil(down));
    let at = move |x: usize, y: usize| u16::from(values[y * stride + x]);
    let farther = |position: usize, len: usize| match position % 2 {
        0 => (position / 2).saturating_sub(1),
        _ => (position / 2 + 1).min(len - 1),
    };
    let pixel = move |x: usize, y: usize| {
        let (column, row) = (x / across, y / down);
        let (odd_x, odd_y) = (x as u16 % 2, y as u16 % 2);
        let tall = |column| 3 * at(column, row) + at(column, farther(y, rows));
        (match steps {
            [2, 1] if columns > 2 => {
                (3 * at(column, row) + at(farther(x, columns), row) + 1 + odd_x) / 4
            }
            [2, 2] if columns > 2 => {
                (3 * tall(column) + tall(farther(x, columns)) + 8 - odd_x) / 16
            }
            [1, 2] => (tall(column) + 1 + odd_y) / 4,
            _ => at(column, row),
        }) as u8
    };
    (0..height).flat_map(move |y| (0..width).map(move |x| pixel(x, y)))
}

fn explain(error: JpegError) -> io::Error {
    match error {
        JpegError::UnexpectedEof => io::ErrorKind::UnexpectedEof.into(),
        other => invalid(other),
    }
}
