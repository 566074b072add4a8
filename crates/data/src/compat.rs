//! Methods of earlier releases, whose images were all square.

use crate::{ImageShape, Images, Mixture};

impl Images {
    /// The [square](crate::ImageDims::square) of [`Self::dims`].
    pub fn shape(&self) -> ImageShape {
        self.dims().square()
    }
}

impl Mixture {
    /// The [square](crate::ImageDims::square) of [`Self::dims`].
    pub fn shape(&self) -> ImageShape {
        self.dims().square()
    }
}
