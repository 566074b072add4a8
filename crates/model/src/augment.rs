//! Differentiable augmentation (Zhao et al. 2020).
//!
//! The critic sees data and samples through the same random changes, and gradients pass back
//! through them. So it cannot learn the data by heart, and the generator gains nothing by drawing
//! the changes itself.

use std::ops::Range;

use burn::tensor::{Device, Tensor};
use rwgan_kernels::{Placement, linear, modulate, place};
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
    /// The middle of every range. A [crop](Augmentation::apply_and_crop) under it is the central one.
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

    /// Applies one of `changes` to each image. What a shift uncovers or a cutout blanks is grey.
    pub fn apply(&self, images: Tensor<4>, changes: &[Change]) -> Tensor<4> {
        self.apply_and_crop(images, changes, None).0
    }

    /// As [`Self::apply`], and also a square of `side` pixels from anywhere in each image, which is
    /// mirrored and recoloured alike.
    pub fn apply_and_crop(
        &self,
        images: Tensor<4>,
        changes: &[Change],
        side: Option<usize>,
    ) -> (Tensor<4>, Option<Tensor<4>>) {
        let [_, height, width, _] = images.dims();
        let factors = (self.color > 0.0).then(|| self.factors(changes, &images.device().inner()));
        let recolored = |images| factors.iter().fold(images, recolor);

        let mut changed = recolored(images.clone());
        if self.shift > 0.0 || self.cutout > 0.0 || self.mirror {
            let shifts = changes.iter().map(|change| self.shifted(change, [height, width]));
            changed = place(changed, &Vec::from_iter(shifts), [height, width]);
        }
        let crops = side.map(|side| {
            let crops = changes.iter().map(|change| self.cropped(change, [height, width], side));
            recolored(place(images, &Vec::from_iter(crops), [side; 2]))
        });
        (changed, crops)
    }

    fn shifted(&self, change: &Change, sides: [usize; 2]) -> Placement {
        let corner = [0, 1].map(|axis| self.offset(change.shift[axis], sides[axis]));
        let mut placement = Placement::new(corner, self.mirrors(change));
        placement.hole = [0, 1].map(|axis| self.hole(change.cutout[axis], sides[axis]));
        placement
    }

    /// Places beyond an edge are moved in, or the pixels near it would hardly ever be seen.
    fn cropped(&self, change: &Change, sides: [usize; 2], side: usize) -> Placement {
        let corner = [0, 1].map(|axis| {
            let place = pick(change.shift[axis], sides[axis] - side / 2).saturating_sub(side / 4);
            place.min(sides[axis] - side) as isize
        });
        Placement::new(corner, self.mirrors(change))
    }

    fn mirrors(&self, change: &Change) -> bool {
        self.mirror && change.mirror < 0.5
    }

    /// What [`recolor`] takes: four columns, with a row for each image.
    fn factors(&self, changes: &[Change], device: &Device) -> [Tensor<2>; 4] {
        let strength = self.color as f32;
        let factors = changes.iter().flat_map(|change| {
            let brightness = strength * (change.brightness - 0.5);
            let saturation = 1.0 + strength * (2.0 * change.saturation - 1.0);
            let contrast = 1.0 + strength * (change.contrast - 0.5);
            [contrast * saturation, contrast * (1.0 - saturation), 1.0 - contrast, brightness]
        });
        let factors = Tensor::<1>::from_floats(&*Vec::from_iter(factors), device).reshape([-1, 4]);
        [0, 1, 2, 3].map(|column| factors.clone().narrow(1, column, 1))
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

/// Adds brightness, scales each pixel about its grey, then scales the image about its mean.
/// Together those are one scale for each image and one offset for each pixel.
fn recolor(images: Tensor<4>, factors: &[Tensor<2>; 4]) -> Tensor<4> {
    let ([batch, .., channels], [of_value, of_grey, of_mean, offset]) =
        (images.dims(), factors.clone());
    let average = Tensor::full([channels, 1], 1.0 / channels as f32, &offset.device());
    let grey = linear(images.clone().reshape([-1, channels as isize]), average);
    let grey = grey.reshape([batch as isize, -1]);
    let shift = grey.clone() * of_grey + (grey.mean_dim(1) * of_mean + offset);
    modulate(images, of_value.expand([batch, channels]), Some(shift))
}
