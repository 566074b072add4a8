//! The shape that every image of a set shares.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Aspect, Error, Result, limits};

/// The width, height and channels of images.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct ImageDims {
    /// Columns of pixels.
    pub width: usize,
    /// Rows of pixels.
    pub height: usize,
    /// 1 for grey, 3 for RGB.
    pub channels: usize,
}

/// Square images, grey or RGB. It serves wherever [`ImageDims`] are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageShape {
    /// Width and height in pixels.
    pub size: usize,
    /// 1 for grey, 3 for RGB.
    pub channels: usize,
}

impl ImageDims {
    /// Images of `width` by `height` pixels.
    pub const fn new(width: usize, height: usize, channels: usize) -> Self {
        Self { width, height, channels }
    }

    /// The same pixels with so many `channels`.
    #[must_use]
    pub const fn with_channels(self, channels: usize) -> Self {
        Self { channels, ..self }
    }

    /// The number of bytes in one image.
    pub const fn values(self) -> usize {
        self.width * self.height * self.channels
    }

    /// The longer side.
    pub fn size(self) -> usize {
        self.width.max(self.height)
    }

    /// The shorter side.
    pub fn side(self) -> usize {
        self.width.min(self.height)
    }

    /// The nearest proportions.
    pub fn aspect(self) -> Aspect {
        Aspect::nearest(self.width, self.height)
    }

    /// The axes of an array of `count` images.
    pub const fn stacked(self, count: usize) -> [usize; 4] {
        [count, self.height, self.width, self.channels]
    }

    /// The smallest square that holds one.
    pub fn square(self) -> ImageShape {
        ImageShape { size: self.size(), channels: self.channels }
    }

    /// Refuses dimensions that images cannot be converted to.
    pub fn check(self) -> Result<()> {
        let square = |size| ImageShape { size, channels: self.channels };
        [self.width, self.height].map(square).into_iter().try_for_each(ImageShape::check)
    }
}

impl From<ImageShape> for ImageDims {
    fn from(ImageShape { size, channels }: ImageShape) -> Self {
        Self { width: size, height: size, channels }
    }
}

/// Such as `48x64`.
impl fmt::Display for ImageDims {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

impl ImageShape {
    /// The number of bytes in one image.
    pub const fn values(self) -> usize {
        self.size * self.size * self.channels
    }

    /// Refuses a shape that images cannot be converted to.
    pub fn check(self) -> Result<()> {
        let supported = (1..=limits::SIZE).contains(&self.size) && matches!(self.channels, 1 | 3);
        if supported { Ok(()) } else { Err(Error::Shape(self)) }
    }
}

/// Dimensions, and how images are brought to them.
pub type Framing = (ImageDims, Fit);

/// How an image of other proportions is brought to those that are wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Fit {
    /// Keep the centre, as torchvision's `Resize` and `CenterCrop` do.
    #[default]
    Crop,
    /// Keep all of it, between black bars, as Pillow's `ImageOps.pad` does.
    Pad,
    /// Keep all of it, and change its proportions.
    Stretch,
}

impl FromStr for Fit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let all = [Self::Crop, Self::Pad, Self::Stretch];
        all.into_iter().find(|fit| fit.to_string() == text).ok_or(Error::Fit)
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
