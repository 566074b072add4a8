//! TIFF: what the stored values of a pixel mean.

mod stored;

use std::io;

use image::metadata::Orientation;
use rwgan_base::invalid;
use tiff::tags::{PhotometricInterpretation as Photometric, Tag};

use self::stored::Stored;
use super::orientation::in_xmp;
use crate::images::colour::Profile;
use crate::images::raster::{Raster, Samples};

const XMP: Tag = Tag::Unknown(700);
/// Values of the tag ExtraSamples.
const PREMULTIPLIED_ALPHA: u16 = 1;
const STRAIGHT_ALPHA: u16 = 2;

pub fn decode(bytes: &[u8]) -> io::Result<Raster> {
    let mut file = Stored::open(bytes)?;
    let (bands, photometric) = (file.bands, file.photometric);
    let colours = match photometric {
        Photometric::WhiteIsZero | Photometric::BlackIsZero | Photometric::RGBPalette => 1,
        Photometric::RGB | Photometric::YCbCr => 3,
        Photometric::CMYK => 4,
        other => return Err(unsupported(format!("{other:?} colour"))),
    };
    // Some programs write alpha without saying what the extra band is.
    let unnamed = (bands == colours + 1).then_some(STRAIGHT_ALPHA);
    let extra = file.tag(Tag::ExtraSamples)?.first().copied().or(unnamed);
    let has_alpha = matches!(extra, Some(PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA));
    let used = colours + usize::from(has_alpha);
    // Padding after RGB can be left out, but the first band of many is not the picture.
    if bands < used || (colours == 1 && bands > used) {
        return Err(unsupported(format!("{bands} bands")));
    }

    let most = if file.bits < 8 { (1 << file.bits) - 1 } else { u8::MAX };
    let stretch = |value: u8| (u16::from(value) * 255 / u16::from(most)) as u8;
    let (channels, samples) = match (photometric, first_bands(file.samples()?, bands, used)) {
        (Photometric::RGBPalette, Samples::Bytes(indices)) => {
            (used + 2, look_up(&indices, used, &file.tag(Tag::ColorMap)?)?)
        }
        (Photometric::CMYK, Samples::Bytes(ink)) => {
            (used - 1, Samples::Bytes(on_paper(&ink, used, 255.0, |value| value as u8)))
        }
        (Photometric::CMYK, Samples::Words(ink, white)) => {
            (used - 1, Samples::Words(on_paper(&ink, used, 65535.0, |value| value as u16), white))
        }
        (Photometric::YCbCr, Samples::Bytes(mut pixels)) => {
            if !file.is_jpeg() {
                pixels.chunks_exact_mut(used).for_each(ycbcr_to_rgb);
            }
            (used, Samples::Bytes(pixels))
        }
        (Photometric::RGBPalette | Photometric::CMYK | Photometric::YCbCr, _) => {
            return Err(unsupported(format!("{}-bit {photometric:?} colour", file.bits)));
        }
        (_, Samples::Bytes(values)) if most < u8::MAX => {
            (used, Samples::Bytes(values.into_iter().map(stretch).collect()))
        }
        (_, samples) => (used, samples),
    };

    let mut raster = Raster::new([file.height, file.width, channels], samples);
    if photometric == Photometric::WhiteIsZero {
        invert(&mut raster)?;
    }
    raster.premultiplied = extra == Some(PREMULTIPLIED_ALPHA);
    let turned = file.tag(Tag::Orientation).ok().and_then(|values| values.first().copied());
    raster.orientation = turned.and_then(Orientation::from_exif);
    raster.other_orientation = file.tag(XMP).ok().as_deref().and_then(in_xmp);
    raster.profile = file.tag(Tag::IccProfile).ok().filter(|it| !it.is_empty()).map(Profile::Icc);
    Ok(raster)
}

fn unsupported(what: String) -> io::Error {
    invalid(format!("TIFF images with {what} are not supported; save it as grey or RGB"))
}

fn first_bands(samples: Samples, bands: usize, used: usize) -> Samples {
    fn keep<T: Copy>(values: Vec<T>, bands: usize, used: usize) -> Vec<T> {
        values.chunks_exact(bands).flat_map(|pixel| &pixel[..used]).copied().collect()
    }
    match samples {
        samples if bands == used => samples,
        Samples::Bytes(values) => Samples::Bytes(keep(values, bands, used)),
        Samples::Words(values, white) => Samples::Words(keep(values, bands, used), white),
        Samples::Integers(values) => Samples::Integers(keep(values, bands, used)),
        Samples::Floats(values) => Samples::Floats(keep(values, bands, used)),
    }
}

/// `map` has all the reds, then the greens, then the blues. An index may be followed by alpha.
fn look_up(indices: &[u8], bands: usize, map: &[u16]) -> io::Result<Samples> {
    let entries = map.len() / 3;
    // The colours should fill 16 bits, but some programs write them in 8.
    let shift = if map.iter().all(|&value| value < 256) { 0 } else { 8 };
    let mut pixels = Vec::with_capacity(indices.len() / bands * (bands + 2));
    for pixel in indices.chunks_exact(bands) {
        let index = usize::from(pixel[0]);
        if index >= entries {
            return Err(invalid("its palette lacks a colour that it uses"));
        }
        pixels.extend([0, 1, 2].map(|channel| (map[channel * entries + index] >> shift) as u8));
        pixels.extend(&pixel[1..]);
    }
    Ok(Samples::Bytes(pixels))
}

/// CMYK as RGB, each followed by alpha if there are five `bands`.
fn on_paper<T: Copy + Into<f32>>(ink: &[T], bands: usize, full: f32, cast: fn(f32) -> T) -> Vec<T> {
    let mut pixels = Vec::with_capacity(ink.len());
    for pixel in ink.chunks_exact(bands) {
        let light = 1.0 - pixel[3].into() / full;
        pixels.extend(pixel[..3].iter().map(|&ink| cast((full - ink.into()) * light)));
        pixels.extend(&pixel[4..]);
    }
    pixels
}

/// ITU-R 601 at full range, as in JPEG.
fn ycbcr_to_rgb(pixel: &mut [u8]) {
    let (y, cb, cr) =
        (f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0);
    let rgb = [y + 1.402 * cr, y - 0.344_136 * cb - 0.714_136 * cr, y + 1.772 * cb];
    pixel[..3].copy_from_slice(&rgb.map(|value| value.round() as u8));
}

/// Turns the grey of a negative round, and leaves alpha.
fn invert(Raster { samples, channels, .. }: &mut Raster) -> io::Result<()> {
    match samples {
        Samples::Bytes(values) => values.iter_mut().step_by(*channels).for_each(|it| *it = !*it),
        Samples::Words(values, _) => values.iter_mut().step_by(*channels).for_each(|it| *it = !*it),
        _ => return Err(unsupported("white at zero and no greatest value".into())),
    }
    Ok(())
}
