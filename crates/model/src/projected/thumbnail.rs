//! The view that shows the critic colours, which the frozen networks hardly tell apart.

use burn::tensor::{Device, Tensor};
use rwgan_kernels::{Filter, linear, resample_axes};

/// Reduces images to a few pixels of exaggerated colour.
pub struct Thumbnail {
    reducing: [Filter; 2],
    saturating: Tensor<2>,
}

impl Thumbnail {
    /// The pixels along each side.
    pub(super) const SIDE: usize = 8;

    /// For images of this height, width and channels.
    pub fn new([height, width, channels]: [usize; 3], device: &Device) -> Self {
        let saturation = rwgan_kernels::knob("CHROMA", 3.0);
        let grey = (1.0 - saturation) / channels as f32;
        Self {
            reducing: [height, width].map(|side| Filter::bilinear(Self::SIDE, side)),
            saturating: Tensor::eye(channels, device) * saturation + grey,
        }
    }

    /// The thumbnails of `images`, which are squares.
    pub fn apply(&self, images: Tensor<4>) -> Tensor<4> {
        let small = resample_axes(images, self.reducing.each_ref());
        let dims = small.dims();
        linear(small.flatten(0, 2), self.saturating.clone()).reshape(dims)
    }
}
