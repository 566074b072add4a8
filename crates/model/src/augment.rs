//! Differentiable augmentation (Zhao et al. 2020).
//!
//! The critic sees data and samples through the same random changes, and gradients pass back
//! through them. So it cannot learn the data by heart, and the generator gains nothing by drawing
//! the changes itself.

use std::ops::Range;

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_kernels::{linear, modulate, take_rows};
use serde::{Deserialize, Serialize};

use crate::Random;

/// The `[augment]` table of a config. The default changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Augmentation {
    /// How far brightness, saturation and contrast change, from 0 to 1. DiffAugment's is 1.
    pub color: f64,
    /// The largest shift along each axis, as a share of the side.
    pub shift: f64,
    /// The sides of a patch that is blanked, as a share of the image's.
    pub cutout: f64,
    /// Whether half of the data is mirrored. The generator then learns to draw both ways.
    pub mirror: bool,
}

/// The random numbers behind the change to one image, each uniform in `[0, 1)`.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    brightness: f32,
    saturation: f32,
    contrast: f32,
    shift: [f32; 2],
    cutout: [f32; 2],
    mirror: f32,
}

impl Change {
    /// The middle of every range. A [crop](Augmentation::crop) under it is the central one.
    pub const MIDDLE: Self = Self {
        brightness: 0.5,
        saturation: 0.5,
        contrast: 0.5,
        shift: [0.5; 2],
        cutout: [0.5; 2],
        mirror: 0.5,
    };

    /// Always takes eight numbers, so that one setting does not disturb the draws of another.
    pub fn draw(random: &mut Random) -> Self {
        let [brightness, saturation, contrast, down, right, top, left, mirror] =
            [(); 8].map(|()| random.uniform());
        Self { brightness, saturation, contrast, shift: [down, right], cutout: [top, left], mirror }
    }
}

impl Augmentation {
    /// The same without mirroring, which is for the data alone.
    pub fn for_samples(self) -> Self {
        Self { mirror: false, ..self }
    }

    /// A square of `side` pixels from anywhere in each image, mirrored and recoloured as by
    /// [`Self::apply`].
    pub fn crop(&self, images: Tensor<4>, changes: &[Change], side: usize) -> Tensor<4> {
        let [batch, height, width, channels] = images.dims();
        let mut sources = Vec::with_capacity(batch * side * side);
        for (image, change) in changes.iter().enumerate() {
            // Places beyond an edge are moved in, or the pixels near it would hardly ever be seen.
            let [top, left] = [(0, height), (1, width)].map(|(axis, len)| {
                pick(change.shift[axis], len - side / 2).saturating_sub(side / 4).min(len - side)
            });
            let column = |x| if self.mirrors(change) { width - 1 - x } else { x };
            for y in top..top + side {
                sources.extend(
                    (left..left + side).map(|x| Some((image * height + y) * width + column(x))),
                );
            }
        }
        let crops =
            take_rows(images.flatten(0, 2), &sources).reshape([batch, side, side, channels]);
        if self.color > 0.0 { self.recolor(crops, changes) } else { crops }
    }

    fn mirrors(&self, change: &Change) -> bool {
        self.mirror && change.mirror < 0.5
    }

    /// Applies one of `changes` to each image. What a shift uncovers or a cutout blanks is grey.
    pub fn apply(&self, mut images: Tensor<4>, changes: &[Change]) -> Tensor<4> {
        if self.color > 0.0 {
            images = self.recolor(images, changes);
        }
        if self.shift > 0.0 || self.cutout > 0.0 || self.mirror {
            images = self.rearrange(images, changes);
        }
        images
    }

    /// Adds brightness, scales each pixel about its grey, then scales the image about its mean.
    /// Together those are one scale for each image and one offset for each pixel.
    fn recolor(&self, images: Tensor<4>, changes: &[Change]) -> Tensor<4> {
        let ([batch, .., channels], device) = (images.dims(), images.device().inner());
        let strength = self.color as f32;
        let factors = changes.iter().flat_map(|change| {
            let brightness = strength * (change.brightness - 0.5);
            let saturation = 1.0 + strength * (2.0 * change.saturation - 1.0);
            let contrast = 1.0 + strength * (change.contrast - 0.5);
            [contrast * saturation, contrast * (1.0 - saturation), 1.0 - contrast, brightness]
        });
        let factors = matrix(factors.collect(), batch, &device);
        let [of_value, of_grey, of_mean, offset] =
            [0, 1, 2, 3].map(|column| factors.clone().narrow(1, column, 1));

        let average = Tensor::full([channels, 1], 1.0 / channels as f32, &device);
        let grey = linear(images.clone().reshape([-1, channels as isize]), average);
        let grey = grey.reshape([batch as isize, -1]);
        let shift = grey.clone() * of_grey + (grey.mean_dim(1) * of_mean + offset);
        modulate(images, of_value.expand([batch, channels]), Some(shift))
    }

    /// Mirrors, shifts and cuts out, by taking each pixel from its source or from a grey one.
    fn rearrange(&self, images: Tensor<4>, changes: &[Change]) -> Tensor<4> {
        let dims @ [batch, height, width, _] = images.dims();
        let mut sources = Vec::with_capacity(batch * height * width);
        for (image, change) in changes.iter().enumerate() {
            let [down, right] = [0, 1].map(|axis| self.offset(change.shift[axis], dims[1 + axis]));
            let [rows, columns] = [0, 1].map(|axis| self.hole(change.cutout[axis], dims[1 + axis]));
            let is_mirrored = self.mirrors(change);
            let inside = |at: usize, by, side| at.checked_add_signed(by).filter(|&at| at < side);
            let source = |y, x| {
                let is_cut = rows.contains(&y) && columns.contains(&x);
                let (y, x) =
                    inside(y, down, height).zip(inside(x, right, width)).filter(|_| !is_cut)?;
                Some((image * height + y) * width + if is_mirrored { width - 1 - x } else { x })
            };
            let pixels = (0..height).flat_map(|y| (0..width).map(move |x| (y, x)));
            sources.extend(pixels.map(|(y, x)| source(y, x)));
        }
        take_rows(images.flatten(0, 2), &sources).reshape(dims)
    }

    /// A whole number of pixels, up to `shift` of the side either way.
    fn offset(&self, draw: f32, side: usize) -> isize {
        let most = (self.shift * side as f64).round() as usize;
        pick(draw, 2 * most + 1) as isize - most as isize
    }

    /// The pixels of the cutout along one axis. Its centre is anywhere in the image.
    fn hole(&self, draw: f32, side: usize) -> Range<usize> {
        let (len, centre) = ((self.cutout * side as f64).round() as usize, pick(draw, side));
        centre.saturating_sub(len / 2)..centre + len.div_ceil(2)
    }
}

/// One of `0..count`.
fn pick(draw: f32, count: usize) -> usize {
    (f64::from(draw) * count as f64) as usize
}

fn matrix(values: Vec<f32>, rows: usize, device: &Device) -> Tensor<2> {
    let dims = [rows, values.len() / rows];
    Tensor::from_data(TensorData::new(values, dims), device)
}
