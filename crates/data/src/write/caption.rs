//! Words above a picture, so that they go wherever it does.

use std::convert::Infallible;
use std::io::Cursor;

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::ascii::FONT_6X13;
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Baseline, Text};
use image::{ImageFormat, Rgb, RgbImage, imageops};

/// A narrower picture is padded to this many pixels.
const LEAST_WIDTH: u32 = 224;
const MARGIN: u32 = 4;
const YELLOW: Rgb<u8> = Rgb([255, 221, 87]);
const BLACK: Rgb<u8> = Rgb([0, 0, 0]);

/// The picture `png` under a yellow band that says `caption`, which is ASCII.
///
/// # Panics
/// If `png` is not a PNG.
pub fn with_caption(png: &[u8], caption: &str) -> Vec<u8> {
    let picture = image::load_from_memory_with_format(png, ImageFormat::Png).expect("it is a PNG");
    let (width, letter) = (picture.width().max(LEAST_WIDTH), FONT_6X13.character_size);
    let lines = textwrap::wrap(caption, ((width - 2 * MARGIN) / letter.width) as usize);
    let band = lines.len() as u32 * letter.height + 2 * MARGIN;

    let mut canvas = Canvas(RgbImage::from_pixel(width, band + picture.height(), YELLOW));
    let (text, style) = (lines.join("\n"), MonoTextStyle::new(&FONT_6X13, BinaryColor::On));
    let corner = Point::new_equal(MARGIN as i32);
    let Ok(_) = Text::with_baseline(&text, corner, style, Baseline::Top).draw(&mut canvas);
    imageops::replace(&mut canvas.0, &picture.into_rgb8(), 0, band.into());

    let mut png = Cursor::new(Vec::new());
    canvas.0.write_to(&mut png, ImageFormat::Png).expect("an RGB canvas encodes into memory");
    png.into_inner()
}

/// An image that text can be drawn on.
struct Canvas(RgbImage);

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        self.0.dimensions().into()
    }
}

impl DrawTarget for Canvas {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<BinaryColor>>,
    {
        for Pixel(Point { x, y }, _) in pixels {
            if let Some(pixel) = self.0.get_pixel_mut_checked(x as u32, y as u32) {
                *pixel = BLACK;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use image::GenericImageView;

    use super::{BLACK, with_caption};
    use crate::ImageDims;
    use crate::write::grid_png;

    #[test]
    fn the_picture_stays_whole_under_as_many_lines_as_the_words_need() {
        let png = grid_png(&[10, 20, 30, 40], ImageDims::square(2, 1), 1);
        let [short, long] = [1, 30].map(|words| {
            let captioned = with_caption(&png, &"word ".repeat(words));
            let captioned = image::load_from_memory(&captioned).unwrap().into_rgb8();
            let picture = captioned.view(0, captioned.height() - 2, 2, 2);
            assert!(picture.pixels().map(|(_, _, pixel)| pixel[0]).eq([10, 20, 30, 40]));
            captioned.pixels().filter(|&&pixel| pixel == BLACK).count()
        });
        assert!(short > 0 && long == 30 * short, "{short} and {long} pixels of ink");
    }
}
