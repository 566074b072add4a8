//! Orientations that are not in the usual EXIF block.

use std::io::Read;

use flate2::read::ZlibDecoder;
use image::metadata::Orientation;

/// The most bytes that a compressed text is unpacked to.
const MOST_TEXT: u64 = 4 << 20;

/// That of `tiff:Orientation="6"` or `<tiff:Orientation>6<`.
pub fn in_xmp(xmp: &[u8]) -> Option<Orientation> {
    let text = String::from_utf8_lossy(xmp);
    let (_, rest) = text.split_once("tiff:Orientation")?;
    of_digit(
        rest.trim_start_matches(|it: char| it.is_whitespace() || "=\"'>".contains(it)).as_bytes(),
    )
}

/// That in the `chunks` of a PNG, wherever they lie. EXIF comes before XMP, as in Pillow.
pub fn in_png<'a>(chunks: impl Iterator<Item = (&'a [u8], &'a [u8])>) -> Option<Orientation> {
    let found = chunks.filter_map(|(kind, data)| {
        if kind == b"eXIf" {
            return Some((0, in_exif(data)?));
        }
        let (keyword, text) = text(kind, data)?;
        match keyword {
            b"Raw profile type exif" | b"Raw profile type APP1" => {
                Some((0, in_exif(&raw(&text)?)?))
            }
            b"XML:com.adobe.xmp" => Some((1, in_xmp(&text)?)),
            b"Raw profile type xmp" => Some((1, in_xmp(&raw(&text)?)?)),
            b"exif:Orientation" => Some((2, of_digit(&text)?)),
            _ => None,
        }
    });
    found.min_by_key(|&(rank, _)| rank).map(|(_, orientation)| orientation)
}

fn in_exif(exif: &[u8]) -> Option<Orientation> {
    Orientation::from_exif_chunk(exif.strip_prefix(b"Exif\0\0").unwrap_or(exif))
}

fn of_digit(text: &[u8]) -> Option<Orientation> {
    Orientation::from_exif(text.first()?.checked_sub(b'0')?)
}

/// The keyword and the text of a chunk that has them.
fn text<'a>(kind: &[u8], data: &'a [u8]) -> Option<(&'a [u8], Vec<u8>)> {
    let (keyword, rest) = data.split_at(data.iter().take(80).position(|&byte| byte == 0)?);
    let (is_packed, text) = match (kind, rest) {
        (b"tEXt", [_, text @ ..]) => (false, text),
        (b"zTXt", [_, _, text @ ..]) => (true, text),
        // A language and a translated keyword come first.
        (b"iTXt", [_, flag, _, rest @ ..]) => (*flag == 1, rest.splitn(3, |&it| it == 0).nth(2)?),
        _ => return None,
    };
    let is_wanted =
        [&b"Raw profile"[..], b"XML:", b"exif:O"].iter().any(|it| keyword.starts_with(it));
    let mut unpacked = Vec::new();
    match (is_wanted, is_packed) {
        (false, _) => return None,
        (_, true) => _ = ZlibDecoder::new(text).take(MOST_TEXT).read_to_end(&mut unpacked).ok()?,
        (_, false) => unpacked.extend(text),
    }
    Some((keyword, unpacked))
}

/// The bytes of ImageMagick's raw profile: a name, a length, and then lines of hexadecimal.
fn raw(text: &[u8]) -> Option<Vec<u8>> {
    let digits = String::from_iter(str::from_utf8(text).ok()?.split_whitespace().skip(2));
    let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
    digits.as_bytes().chunks(2).map(byte).collect()
}
