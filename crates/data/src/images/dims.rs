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

impl ImageDims {
    /// Images of `width` by `height` pixels.
    pub const fn new(width: usize, height: usize, channels: usize) -> Self {
        Self { width, height, channels }
    }

    /// Images of `side` by `side` pixels.
    pub const fn square(side: usize, channels: usize) -> Self {
        Self::new(side, side, channels)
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

    /// Refuses dimensions that images cannot be converted to.
    pub fn check(self) -> Result<()> {
        let has_size = self.side() >= 1 && self.size() <= limits::SIZE;
        if has_size && matches!(self.channels, 1 | 3) { Ok(()) } else { Err(Error::Dims(self)) }
    }
}

/// Such as `48x64`.
impl fmt::Display for ImageDims {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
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
