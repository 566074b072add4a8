//! Rows of small pictures, for the page.

use base64::prelude::{BASE64_STANDARD, Engine};
use image::codecs::jpeg::JpegEncoder;
use image::{Rgb, RgbImage, imageops};
use rwgan_data::Picture;
use serde::{Deserialize, Serialize};

/// The pictures in a row.
pub(crate) const COLUMNS: usize = 8;
const LARGEST_SIDE: usize = 96;
const JPEG_QUALITY: u8 = 85;
/// The colour of a place that has no picture.
const EMPTY: Rgb<u8> = Rgb([128; 3]);

/// All the pictures of a judgement. The lower row of each shows samples.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pictures {
    /// Random images of the data, over random samples.
    pub random: Sheet,
    pub pairs: Sheet,
    /// One for each kind. Those of a class have a sheet only if they are missing.
    pub kinds: Vec<Option<Sheet>>,
    pub dirt: Option<Sheet>,
}

/// Two rows of pictures of one size, as a JPEG in base64.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sheet(pub String);

impl Sheet {
    /// The first few of each row. The `upper` one is not empty.
    pub(crate) fn of(
        upper: impl Iterator<Item = Picture>,
        lower: impl Iterator<Item = Picture>,
    ) -> Self {
        let rows = [thumbnails(upper), thumbnails(lower)];
        let (width, height) = rows[0][0].dimensions();
        let mut sheet = RgbImage::from_pixel(COLUMNS as u32 * width, 2 * height, EMPTY);
        for (row, thumbnails) in (0..).zip(&rows) {
            for (column, thumbnail) in (0..).zip(thumbnails) {
                let [x, y] = [column * width, row * height].map(i64::from);
                imageops::replace(&mut sheet, thumbnail, x, y);
            }
        }
        let mut jpeg = Vec::new();
        JpegEncoder::new_with_quality(&mut jpeg, JPEG_QUALITY)
            .encode_image(&sheet)
            .expect("a small picture encodes into memory");
        Self(BASE64_STANDARD.encode(jpeg))
    }
}

fn thumbnails(pictures: impl Iterator<Item = Picture>) -> Vec<RgbImage> {
    let thumbnail = |picture: Picture| {
        let Picture { width, height, pixels, .. } = picture.within(LARGEST_SIDE).with_channels(3);
        RgbImage::from_raw(width as u32, height as u32, pixels).expect("it has three channels")
    };
    pictures.take(COLUMNS).map(thumbnail).collect()
}
