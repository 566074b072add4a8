//! The feature networks. Their weights are constant, and their tensors have channels last.

pub(crate) mod digits;
pub(crate) mod dinov2;
pub(crate) mod inception;
mod layers;
pub(crate) mod resnet;
pub(crate) mod siglip;
mod transformer;

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_data::{ImageDims, Picture};

use crate::resize::Filter;

pub(crate) const IMAGENET_MEAN: [f32; 3] = [0.485, 0.456, 0.406];
pub(crate) const IMAGENET_DEVIATION: [f32; 3] = [0.229, 0.224, 0.225];

/// A network from images to features.
pub(crate) trait Embed: Send + Sync {
    /// The shape of an image that has been through [`prepare`](Self::prepare).
    fn input(&self) -> ImageDims;

    /// The number of features.
    fn dimensions(&self) -> usize;

    /// How many images are worth running at once.
    fn batch_size(&self) -> usize;

    /// Resizes and scales a picture as the network expects.
    fn prepare(&self, picture: Picture) -> Vec<f32>;

    /// The features of a batch of prepared images.
    fn embed(&self, images: Tensor<4>) -> Tensor<2>;
}

/// Prepared images as one tensor.
pub(crate) fn stack(images: &[Vec<f32>], shape: ImageDims, device: &Device) -> Tensor<4> {
    let dims = shape.stacked(images.len());
    // Flat, because a GPU would be sent each pixel as a row of its own.
    let flat = TensorData::new(images.concat(), [dims.iter().product::<usize>()]);
    Tensor::<1>::from_data(flat, device).reshape(dims)
}

/// The values of a tensor, if its device can be trusted.
pub(crate) fn fetch(tensor: Tensor<2>) -> crate::Result<Vec<f32>> {
    rwgan_kernels::read(tensor).map_err(crate::Error::Device)
}

/// `picture` stretched to a square of `side`, and standardised as ImageNet's images are.
fn prepare_for_imagenet(picture: &Picture, side: usize) -> Vec<f32> {
    let values = Filter::PillowBicubic.stretch(picture, side);
    standardise_rgb(&values, picture.channels, IMAGENET_MEAN, IMAGENET_DEVIATION)
}

/// Turns grey or RGB values from 0 to 255 into RGB of the given mean and deviation out of 1.
fn standardise_rgb(
    values: &[f32],
    channels: usize,
    mean: [f32; 3],
    deviation: [f32; 3],
) -> Vec<f32> {
    let pixels = values.chunks_exact(channels).map(|pixel| {
        [0, 1, 2].map(|at| (pixel[at.min(channels - 1)] / 255.0 - mean[at]) / deviation[at])
    });
    pixels.collect::<Vec<_>>().into_flattened()
}
