//! An image's values as its file stores them, and their conversion to 8 bits.

use std::io;

use image::metadata::Orientation;
use image::{DynamicImage, GrayImage, RgbImage};

use crate::Picture;
use crate::error::invalid;
use crate::range::{Extent, Range, Ranges};

/// A decoded image of 1 to 4 channels. With 2 or 4, the last is alpha.
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub samples: Samples,
    /// Whether the colours have been multiplied by alpha.
    pub premultiplied: bool,
    pub orientation: Orientation,
}

/// Values in height, width, channel order.
pub enum Samples {
    Bytes(Vec<u8>),
    /// Up to 16 bits, with the value that the file calls white.
    Words(Vec<u16>, u16),
    /// Their range has to be worked out from the whole set.
    Integers(Vec<f32>),
    /// So has theirs.
    Floats(Vec<f32>),
}

impl Samples {
    /// Refuses NaN and infinity.
    pub fn floats(values: Vec<f32>) -> io::Result<Self> {
        match values.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(invalid(format!("it holds {value}; replace such values"))),
            None => Ok(Self::Floats(values)),
        }
    }
}

impl Raster {
    /// An upright image with straight alpha.
    pub fn new([height, width, channels]: [usize; 3], samples: Samples) -> Self {
        let orientation = Orientation::NoTransforms;
        Self { width, height, channels, samples, premultiplied: false, orientation }
    }

    /// Whether its file does not say what white is.
    pub fn lacks_range(&self) -> bool {
        matches!(self.samples, Samples::Integers(_) | Samples::Floats(_))
    }

    /// What it adds to the extent of its set.
    pub fn extent(&self) -> Extent {
        match &self.samples {
            Samples::Bytes(bytes) => Extent::of(self.colours(bytes).max().map(f64::from), false),
            Samples::Words(..) => Extent::default(),
            Samples::Integers(values) => Extent::of(self.colours(values).map(f64::from), false),
            Samples::Floats(values) => Extent::of(self.colours(values).map(f64::from), true),
        }
    }

    /// Its greatest value, if it claims all 16 bits.
    pub fn greatest_word(&self) -> Option<u16> {
        let Samples::Words(words, u16::MAX) = &self.samples else { return None };
        self.colours(words).max()
    }

    /// The upright, opaque picture. What is not `given` a range takes that of the `set`.
    pub fn into_picture(self, given: Ranges, set: Extent) -> io::Result<Picture> {
        let Self { width, height, channels, premultiplied, orientation, samples } = self;
        let range = |of_floats| given.wider.map_or_else(|| set.range(of_floats), Ok);
        let mut bytes = match (samples, given.bytes) {
            (Samples::Bytes(bytes), None) => bytes,
            (Samples::Bytes(bytes), Some(range)) => levels(&bytes, channels, range, Range::BYTES),
            (Samples::Words(words, white), _) => {
                let own = Range::up_to(white.into());
                levels(&words, channels, given.wider.unwrap_or(own), own)
            }
            (Samples::Integers(values), _) => {
                levels(&values, channels, range(false)?, range(false)?)
            }
            (Samples::Floats(values), _) => {
                let (range, mut alphas) = (range(true)?, values.iter().rev().step_by(channels));
                let is_unit = channels % 2 == 0 && alphas.all(|alpha| (0.0..=1.0).contains(alpha));
                levels(&values, channels, range, if is_unit { Range::UNIT } else { range })
            }
        };
        if premultiplied {
            bytes.chunks_exact_mut(channels).for_each(divide_by_alpha);
        }
        Ok(upright(Picture::opaque(width, height, channels, bytes), orientation))
    }

    /// The values besides alpha.
    fn colours<T: Copy>(&self, values: &[T]) -> impl Iterator<Item = T> {
        let colours = colour_channels(self.channels);
        values.chunks_exact(self.channels).flat_map(move |pixel| &pixel[..colours]).copied()
    }
}

fn colour_channels(channels: usize) -> usize {
    if channels < 3 { 1 } else { 3 }
}

fn levels<T: Copy + Into<f64>>(
    values: &[T],
    channels: usize,
    colour: Range,
    alpha: Range,
) -> Vec<u8> {
    let ranges =
        (0..channels).map(|at| if at < colour_channels(channels) { colour } else { alpha });
    let level = |(&value, range): (&T, Range)| (range.scale(value.into()) as f32).round() as u8;
    values.iter().zip(ranges.cycle()).map(level).collect()
}

/// Rounds down, as Pillow does.
fn divide_by_alpha(pixel: &mut [u8]) {
    if let [colours @ .., alpha @ (1..)] = pixel {
        for colour in colours {
            *colour = (u16::from(*colour) * 255 / u16::from(*alpha)).min(255) as u8;
        }
    }
}

fn upright(picture: Picture, orientation: Orientation) -> Picture {
    let Picture { width, height, channels, pixels } = picture;
    let image = match channels {
        1 => GrayImage::from_raw(width as u32, height as u32, pixels).map(DynamicImage::from),
        _ => RgbImage::from_raw(width as u32, height as u32, pixels).map(DynamicImage::from),
    };
    let mut image = image.expect("a raster holds all its pixels");
    image.apply_orientation(orientation);
    let (width, height) = (image.width() as usize, image.height() as usize);
    Picture { width, height, channels, pixels: image.into_bytes() }
}
