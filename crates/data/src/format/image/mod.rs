//! Files that hold one image.

mod avif;
mod common;
mod heic;
mod jpeg;
mod orientation;
mod tiff;

use std::io::{self, Read};
use std::panic;

use image::ImageFormat;
use rwgan_base::invalid;

use super::{array, npy, read_up_to};
use crate::images::raster::Raster;
use crate::{Layout, limits};

const READABLE: &[&str] = &[
    "avif", "bmp", "gif", "heic", "heif", "jfif", "jpe", "jpeg", "jpg", "pam", "pbm", "pgm", "png",
    "pnm", "ppm", "tif", "tiff", "webp",
];

const UNREADABLE: &[&str] =
    &["dcm", "dds", "exr", "hdr", "ico", "j2k", "jp2", "jxl", "pcx", "psd", "qoi", "svg", "tga"];

/// Many of these are TIFF inside, and would decode as their thumbnail.
const CAMERA_RAW: &[&str] = &["arw", "cr2", "cr3", "dng", "nef", "orf", "pef", "raf", "rw2", "srw"];

/// What the first bytes of a file say.
enum Signature {
    Readable(ImageFormat),
    Heic,
    Unreadable(&'static str),
}

impl Signature {
    fn of(head: &[u8]) -> Option<Self> {
        let at = |offset: usize, magic: &[u8]| {
            head.get(offset..).is_some_and(|it| it.starts_with(magic))
        };
        let brand = |brands: &[&[u8]]| at(4, b"ftyp") && brands.iter().any(|brand| at(8, brand));
        Some(match head {
            [0xff, 0xd8, 0xff, ..] => Self::Readable(ImageFormat::Jpeg),
            _ if at(0, b"\x89PNG") => Self::Readable(ImageFormat::Png),
            _ if at(0, b"GIF87a") || at(0, b"GIF89a") => Self::Readable(ImageFormat::Gif),
            _ if at(0, b"RIFF") && at(8, b"WEBP") => Self::Readable(ImageFormat::WebP),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
                Self::Readable(ImageFormat::Tiff)
            }
            // The zeros are those of the header's length. A list of cars may begin with "BM" too.
            _ if at(0, b"BM") && at(15, &[0; 3]) => Self::Readable(ImageFormat::Bmp),
            [b'P', b'1'..=b'7', rest @ ..] if is_pnm_header(rest) => {
                Self::Readable(ImageFormat::Pnm)
            }
            _ if brand(&[b"avif", b"avis"]) => Self::Readable(ImageFormat::Avif),
            // These two brands leave the codec to those that follow.
            _ if brand(&[b"mif1", b"msf1"]) && (16..32).step_by(4).any(|it| at(it, b"avif")) => {
                Self::Readable(ImageFormat::Avif)
            }
            _ if brand(&[b"hei", b"hev", b"mif1", b"msf1"]) => Self::Heic,
            _ if at(0, b"\0\0\0\x0cJXL ") => Self::Unreadable("JPEG XL"),
            _ if at(0, b"\0\0\0\x0cjP  ") => Self::Unreadable("JPEG 2000"),
            _ if at(0, b"8BPS\0") => Self::Unreadable("Photoshop"),
            _ if at(128, b"DICM") => Self::Unreadable("DICOM"),
            _ => return None,
        })
    }
}

/// Whether what follows `P6` or its like is a size, a comment or PAM's first key, rather than prose.
fn is_pnm_header(rest: &[u8]) -> bool {
    let trimmed = rest.trim_ascii_start();
    trimmed.len() < rest.len()
        && matches!(trimmed, [b'0'..=b'9' | b'#', ..] | [b'W', b'I', b'D', ..])
}

/// Whether a lower-case extension promises an image, readable or not.
pub fn is_extension(extension: &str) -> bool {
    [READABLE, UNREADABLE, CAMERA_RAW].iter().any(|known| known.contains(&extension))
}

/// Whether a file that starts with `head` is an image, readable or not.
pub fn is_signature(head: &[u8]) -> bool {
    Signature::of(head).is_some()
}

/// Decodes a file of `len` bytes, by its content. Of an animation or stack, the first image.
pub fn read(
    mut reader: impl Read,
    len: u64,
    extension: &str,
    layout: &Layout,
) -> io::Result<Raster> {
    let unsupported = |format: &str| {
        Err(invalid(format!("{format} images are not supported; convert it to PNG or JPEG")))
    };
    if len > limits::FILE_BYTES {
        return Err(too_large());
    }
    let mut bytes = read_up_to(&mut reader, 1 << 16)?;
    let decode: &dyn Fn(&[u8]) -> io::Result<Raster> = match Signature::of(&bytes) {
        Some(Signature::Readable(ImageFormat::Tiff)) | None if CAMERA_RAW.contains(&extension) => {
            return unsupported("camera raw");
        }
        Some(Signature::Heic | Signature::Readable(ImageFormat::Avif))
            if layout.is_first_reading() =>
        {
            return Err(invalid(
                "this run began without AVIF and HEIC images; a new one reads them",
            ));
        }
        Some(Signature::Heic) => &heic::decode,
        Some(Signature::Readable(format)) => &move |bytes| decode(bytes, format),
        Some(Signature::Unreadable(format)) => return unsupported(format),
        None if bytes.starts_with(npy::MAGIC) => return array::read_one(bytes.chain(reader), len),
        None if bytes.is_empty() => return Err(invalid("it is empty")),
        None if UNREADABLE.contains(&extension) => return unsupported(&extension.to_uppercase()),
        None => return Err(invalid("its content is not an image")),
    };
    reader.take(limits::FILE_BYTES).read_to_end(&mut bytes)?;
    // One strange file among millions must not end the import, whatever it does to a decoder.
    let decoded = panic::catch_unwind(panic::AssertUnwindSafe(|| decode(&bytes)));
    let raster = decoded.unwrap_or_else(|_| Err(invalid("it is damaged")))?;
    Ok(match layout.is_first_reading() {
        true => Raster { other_orientation: None, profile: None, ..raster },
        false => raster,
    })
}

/// The error for a file of more than [`limits::FILE_BYTES`].
pub fn too_large() -> io::Error {
    invalid(format!("it is past the limit of {} GiB", limits::FILE_BYTES >> 30))
}

fn decode(bytes: &[u8], format: ImageFormat) -> io::Result<Raster> {
    match format {
        ImageFormat::Avif => avif::decode(bytes),
        ImageFormat::Jpeg => jpeg::decode(bytes),
        ImageFormat::Tiff => tiff::decode(bytes),
        ImageFormat::Png => common::decode_png(bytes),
        ImageFormat::Pnm => common::decode_pnm(bytes),
        format => common::decode(bytes, format),
    }
}
