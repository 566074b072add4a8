//! The shape that every image of a set shares.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result, limits};

/// Square images, grey or RGB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageShape {
    /// Width and height in pixels.
    pub size: usize,
    /// 1 for grey, 3 for RGB.
    pub channels: usize,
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

/// How an image that is not square is made so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
