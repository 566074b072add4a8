//! An image's values as its file stores them, and their conversion to 8 bits.

use std::io;

use image::metadata::Orientation;
use image::{DynamicImage, GrayImage, RgbImage};
use rwgan_base::invalid;

use crate::Picture;
use crate::images::colour::Profile;
use crate::images::range::{Extent, Range, Ranges};

/// A decoded image of 1 to 4 channels. With 2 or 4, the last is alpha.
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub samples: Samples,
    /// Whether the colours have been multiplied by alpha.
    pub premultiplied: bool,
    /// As EXIF or a TIFF tag gives it.
    pub orientation: Option<Orientation>,
    /// As other metadata gives it, which counts only without that.
    pub other_orientation: Option<Orientation>,
    pub profile: Option<Profile>,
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
        let (orientation, other_orientation, profile) = (None, None, None);
        Self {
            width,
            height,
            channels,
            samples,
            premultiplied: false,
            orientation,
            other_orientation,
            profile,
        }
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

    /// Whether it is partly transparent, and nearly all that shows is white.
    pub fn vanishes_on_white(&self) -> bool {
        fn of<T: Copy + Into<f32>>(values: &[T], channels: usize, white: f32) -> bool {
            let (mut shown, mut ink, mut is_clear) = (0.0, 0.0, false);
            for (&alpha, colours) in values.chunks_exact(channels).filter_map(<[T]>::split_last) {
                let alpha = f64::from(alpha.into() / white);
                shown += alpha;
                ink += if colours.iter().any(|&it| it.into() < 0.92 * white) { alpha } else { 0.0 };
                is_clear |= alpha < 0.5;
            }
            is_clear && ink < 0.02 * shown
        }
        match &self.samples {
            _ if self.channels % 2 == 1 => false,
            Samples::Bytes(bytes) => of(bytes, self.channels, 255.0),
            Samples::Words(words, white) => of(words, self.channels, f32::from(*white)),
            _ => false,
        }
    }

    /// The upright, opaque picture in sRGB. What is not `given` a range takes that of the `set`.
    pub fn into_picture(
        self,
        given: Ranges,
        set: Extent,
        is_on_black: bool,
    ) -> io::Result<Picture> {
        let Self { width, height, channels, premultiplied, samples, profile, .. } = self;
        let orientation =
            self.orientation.or(self.other_orientation).unwrap_or(Orientation::NoTransforms);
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
        if is_on_black && channels % 2 == 0 {
            bytes.chunks_exact_mut(channels).for_each(lay_over_black);
        }
        let mut picture = Picture::opaque(width, height, channels, bytes);
        if let (Some(profile), 3) = (profile, picture.channels) {
            profile.convert(&mut picture.pixels);
        }
        Ok(upright(picture, orientation))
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

fn lay_over_black(pixel: &mut [u8]) {
    if let [colours @ .., alpha] = pixel {
        colours
            .iter_mut()
            .for_each(|it| *it = ((u16::from(*it) * u16::from(*alpha) + 127) / 255) as u8);
        *alpha = u8::MAX;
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
