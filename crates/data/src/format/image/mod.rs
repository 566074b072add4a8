//! Files that hold one image.

use std::io::{self, Cursor, Read};
use std::panic;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};

use super::{jpeg, little_endian, read_up_to};
use crate::error::invalid;
use crate::picture::check_dimensions;
use crate::{Picture, limits};

const READABLE: &[&str] =
    &["bmp", "gif", "jfif", "jpe", "jpeg", "jpg", "png", "tif", "tiff", "webp"];

const UNREADABLE: &[&str] = &[
    "avif", "dcm", "dds", "exr", "hdr", "heic", "heif", "ico", "j2k", "jp2", "jxl", "pam", "pbm",
    "pcx", "pgm", "pnm", "ppm", "psd", "qoi", "svg", "tga",
];

/// Many of these are TIFF inside, and would decode as their thumbnail.
const CAMERA_RAW: &[&str] = &["arw", "cr2", "cr3", "dng", "nef", "orf", "pef", "raf", "rw2", "srw"];

/// What the first bytes of a file say.
enum Signature {
    Readable(ImageFormat),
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
            _ if brand(&[b"hei", b"hev", b"mif1", b"msf1"]) => Self::Unreadable("HEIC"),
            _ if brand(&[b"avif", b"avis"]) => Self::Unreadable("AVIF"),
            _ if at(0, b"\0\0\0\x0cJXL ") => Self::Unreadable("JPEG XL"),
            _ if at(0, b"\0\0\0\x0cjP  ") => Self::Unreadable("JPEG 2000"),
            _ if at(0, b"8BPS\0") => Self::Unreadable("Photoshop"),
            _ if at(128, b"DICM") => Self::Unreadable("DICOM"),
            _ => return None,
        })
    }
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
pub fn read(mut reader: impl Read, len: u64, extension: &str) -> io::Result<Picture> {
    let unsupported = |format: &str| {
        Err(invalid(format!("{format} images are not supported; convert it to PNG or JPEG")))
    };
    if len > limits::FILE_BYTES {
        return Err(invalid(format!("it is past the limit of {} GiB", limits::FILE_BYTES >> 30)));
    }
    let mut bytes = read_up_to(&mut reader, 1 << 16)?;
    let format = match Signature::of(&bytes) {
        Some(Signature::Readable(ImageFormat::Tiff)) | None if CAMERA_RAW.contains(&extension) => {
            return unsupported("camera raw");
        }
        Some(Signature::Readable(format)) => format,
        Some(Signature::Unreadable(format)) => return unsupported(format),
        None if bytes.is_empty() => return Err(invalid("it is empty")),
        None if UNREADABLE.contains(&extension) => return unsupported(&extension.to_uppercase()),
        None => return Err(invalid("its content is not an image")),
    };
    reader.take(limits::FILE_BYTES).read_to_end(&mut bytes)?;
    // One strange file among millions must not end the import, whatever it does to a decoder.
    panic::catch_unwind(|| decode(&bytes, format)).unwrap_or_else(|_| Err(invalid("it is damaged")))
}

fn decode(bytes: &[u8], format: ImageFormat) -> io::Result<Picture> {
    let (mut image, orientation) = if format == ImageFormat::Jpeg {
        jpeg::decode(bytes)?
    } else {
        decode_other(bytes, format)?
    };
    image.apply_orientation(orientation);
    let (width, height) = (image.width() as usize, image.height() as usize);
    let (channels, pixels) = match image.color().channel_count() {
        1 => (1, image.into_luma8().into_raw()),
        2 => (2, image.into_luma_alpha8().into_raw()),
        3 => (3, image.into_rgb8().into_raw()),
        _ => (4, image.into_rgba8().into_raw()),
    };
    Ok(Picture::opaque(width, height, channels, pixels))
}

fn decode_other(bytes: &[u8], format: ImageFormat) -> io::Result<(DynamicImage, Orientation)> {
    // WebP keeps its orientation last, where the decoder would not miss it.
    if format == ImageFormat::WebP && little_endian(&bytes[4..8]) > bytes.len() - 8 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut most = Limits::no_limits();
    most.max_alloc = Some(match format {
        // A frame may claim to be larger than the canvas. LZW packs under 4096 pixels into a byte.
        ImageFormat::Gif => 4 * limits::PIXELS.min(4096 * bytes.len() as u64),
        _ => 2 * limits::FILE_BYTES,
    });
    reader.limits(most);
    let mut decoder = reader.into_decoder().map_err(explain)?;
    let (width, height) = decoder.dimensions();
    check_dimensions(width.into(), height.into())?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    Ok((DynamicImage::from_decoder(decoder).map_err(explain)?, orientation))
}

fn explain(error: ImageError) -> io::Error {
    match error {
        ImageError::IoError(error) => error,
        other => invalid(other),
    }
}
