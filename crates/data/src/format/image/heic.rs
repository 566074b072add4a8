//! HEIC, as iPhones save photos, through `hpvcd`.

use std::io;
use std::ops::Range;

use gamut_isobmff::PropertyKind;
use hpvcd::{CleanAperture, Decoder, ImageBuffer, SampleBuf};
use image::metadata::Orientation;
use image::{DynamicImage, GrayImage};
use rwgan_base::invalid;

use crate::images::colour::Profile;
use crate::images::raster::{Raster, Samples};
use crate::limits;

pub fn decode(bytes: &[u8]) -> io::Result<Raster> {
    // Files are decoded side by side already.
    let decoder = Decoder::new().with_threads(1).with_decode_gain_map(false);
    let image = decoder.with_max_pixels(limits::PIXELS).decode(bytes).map_err(unreadable)?;
    let (width, height) = (image.width as usize, image.height as usize);
    let white = (1 << image.bit_depth.bits()) - 1;
    let words = |bytes: Vec<u8>| bytes.into_iter().map(u16::from).collect();
    let (mut channels, mut values): (_, Vec<_>) = match image.pixels {
        ImageBuffer::Luma8(bytes) => (1, words(bytes)),
        ImageBuffer::Rgb8(bytes) => (3, words(bytes)),
        ImageBuffer::Luma16(values) => (1, values),
        ImageBuffer::Rgb16(values) => (3, values),
    };
    if let Some(alpha) = image.alpha {
        let alpha: Vec<_> = match alpha {
            SampleBuf::U8(bytes) => {
                bytes.into_iter().map(|it| (u32::from(it) * white / 255) as u16).collect()
            }
            SampleBuf::U16(values) => values,
        };
        let pixels = values.chunks_exact(channels).zip(alpha);
        values = pixels.flat_map(|(colour, alpha)| colour.iter().copied().chain([alpha])).collect();
        channels += 1;
    }
    if values.is_empty() || values.len() != width * height * channels {
        return Err(invalid("it is damaged"));
    }
    let primaries = image.color.cicp.and_then(|it| Profile::of_primaries(it.primaries as u16));
    let turned = (1..=8).find(|&exif| hpvcd::Orientation::from_exif(exif) == image.orientation);
    let turned =
        turned.and_then(|it| Orientation::from_exif(it as u8)).unwrap_or(Orientation::NoTransforms);
    let aperture = image.clean_aperture.and_then(|it| window(it, turned, [width, height]));
    let [columns, rows] = aperture.unwrap_or([0..width, 0..height]);
    let shape = [rows.len(), columns.len(), channels];
    let rows = values.chunks_exact(width * channels).take(rows.end).skip(rows.start);
    let values = rows.flat_map(|row| &row[columns.start * channels..columns.end * channels]);
    let raster = Raster::new(shape, Samples::Words(values.copied().collect(), white as u16));
    let profile = image.color.icc.map(Profile::Icc).or(primaries);
    Ok(Raster { profile, orientation: still_to_turn(bytes, turned), ..raster })
}

/// The columns and rows that are shown. The decoder has turned the picture, but not its aperture.
fn window(
    aperture: CleanAperture,
    turn: Orientation,
    sides: [usize; 2],
) -> Option<[Range<usize>; 2]> {
    let (width, height) = (aperture.width_pixels()?, aperture.height_pixels()?);
    let right = f64::from(aperture.horiz_off_n) / f64::from(aperture.horiz_off_d);
    let down = f64::from(aperture.vert_off_n) / f64::from(aperture.vert_off_d);
    let spans = match turn {
        Orientation::NoTransforms => [(width, right), (height, down)],
        Orientation::FlipHorizontal => [(width, -right), (height, down)],
        Orientation::Rotate180 => [(width, -right), (height, -down)],
        Orientation::FlipVertical => [(width, right), (height, -down)],
        Orientation::Rotate90FlipH => [(height, down), (width, right)],
        Orientation::Rotate90 => [(height, -down), (width, right)],
        Orientation::Rotate270FlipH => [(height, -down), (width, -right)],
        Orientation::Rotate270 => [(height, down), (width, -right)],
    };
    let [columns, rows] = [0, 1].map(|axis| {
        let (len, offset) = (spans[axis].0 as usize, spans[axis].1);
        let slack = sides[axis].checked_sub(len).filter(|_| len > 0)?;
        let start = ((slack as f64 / 2.0 + offset) as usize).min(slack);
        Some(start..start + len)
    });
    Some([columns?, rows?])
}

/// What makes a picture upright once it has been `turned`. The decoder misreads mirrorings.
fn still_to_turn(bytes: &[u8], turned: Orientation) -> Option<Orientation> {
    let file = gamut_isobmff::read(bytes).ok()?;
    let item = file.items.iter().find(|item| item.id == file.primary_item_id)?;
    let steps = item.properties.iter().filter_map(|property| match property.kind {
        PropertyKind::Rotation(1) => Some(Orientation::Rotate270),
        PropertyKind::Rotation(2) => Some(Orientation::Rotate180),
        PropertyKind::Rotation(3) => Some(Orientation::Rotate90),
        PropertyKind::Mirror(0) => Some(Orientation::FlipVertical),
        PropertyKind::Mirror(_) => Some(Orientation::FlipHorizontal),
        _ => None,
    });
    let corners = |steps: &[Orientation]| {
        let square = GrayImage::from_fn(2, 2, |x, y| [(2 * y + x) as u8].into());
        let mut square = DynamicImage::from(square);
        steps.iter().for_each(|&step| square.apply_orientation(step));
        square
    };
    let upright = corners(&Vec::from_iter(steps));
    (1..=8).filter_map(Orientation::from_exif).find(|&rest| corners(&[turned, rest]) == upright)
}

fn unreadable(cause: hpvcd::DecodeError) -> io::Error {
    invalid(format!("it cannot be decoded as HEIC ({cause}); convert it to PNG or JPEG"))
}
