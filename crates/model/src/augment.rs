//! Differentiable augmentation (Zhao et al. 2020).
//!
//! The critic sees data and samples through the same random changes, and gradients pass back
//! through them. So it cannot learn the data by heart, and the generator gains nothing by drawing
//! the changes itself.

use std::ops::Range;

use burn::tensor::Tensor;
use rwgan_kernels::{Epilogue, Placement, constant, formula, linear, modulate, place};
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
    /// The middle of every range. A crop under it is the central one.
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

/// The changes to a batch, as flat numbers on the host or on a device.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Changes<T = Tensor<1>> {
    /// What [`recolor`] takes, each with a number for each image.
    colors: Option<[T; 4]>,
    /// The [numbers](Placement::numbers) of a placement for each image.
    shifts: Option<T>,
    /// Likewise, and the side of the crops.
    crops: Option<(T, usize)>,
}

impl<T> Changes<T> {
    /// The same with each list of numbers in another form.
    pub fn map<U>(self, convert: &mut impl FnMut(T) -> U) -> Changes<U> {
        Changes {
            colors: self.colors.map(|colors| colors.map(&mut *convert)),
            shifts: self.shifts.map(&mut *convert),
            crops: self.crops.map(|(crops, side)| (convert(crops), side)),
        }
    }
}

impl Changes {
    /// Those of some `rows` of the batch.
    #[must_use]
    pub fn rows(&self, rows: &Range<usize>) -> Self {
        let cut =
            |all: Tensor<1>, width: usize| all.narrow(0, width * rows.start, width * rows.len());
        let Self { colors, shifts, crops } = self.clone();
        Self {
            colors: colors.map(|colors| colors.map(|it| cut(it, 1))),
            shifts: shifts.map(|it| cut(it, Placement::NUMBERS)),
            crops: crops.map(|(it, side)| (cut(it, Placement::NUMBERS), side)),
        }
    }

    /// The changed `images`, and their crops if there are any. What a shift uncovers or a cutout
    /// blanks is grey.
    pub fn apply(&self, images: Tensor<4>) -> (Tensor<4>, Option<Tensor<4>>) {
        let [batch, height, width, _] = images.dims();
        let recolored = |images| self.colors.iter().fold(images, recolor);
        let placed = |images, numbers: &Tensor<1>, size| {
            place(images, numbers.clone().reshape([batch, Placement::NUMBERS]), size)
        };
        let changed = self
            .shifts
            .iter()
            .fold(recolored(images.clone()), |it, shifts| placed(it, shifts, [height, width]));
        (
            changed,
            self.crops.as_ref().map(|(crops, side)| recolored(placed(images, crops, [*side; 2]))),
        )
    }
}

impl Augmentation {
    /// The same without mirroring, which is for the data alone.
    pub fn for_samples(self) -> Self {
        Self { mirror: false, ..self }
    }

    /// What `changes` do to images of `sides`, one to each. With a `crop`, they also cut a square of
    /// that side from anywhere in each image, which is mirrored and recoloured alike.
    pub fn plan(
        &self,
        changes: &[Change],
        sides: [usize; 2],
        crop: Option<usize>,
    ) -> Changes<Vec<f32>> {
        let numbers = |place: &dyn Fn(&Change) -> Placement| {
            changes.iter().flat_map(|it| place(it).numbers()).collect()
        };
        let factors = |at: usize| changes.iter().map(|change| self.factors(change)[at]).collect();
        let moves = self.shift > 0.0 || self.cutout > 0.0 || self.mirror;
        Changes {
            colors: (self.color > 0.0).then(|| std::array::from_fn(factors)),
            shifts: moves.then(|| numbers(&|change| self.shifted(change, sides))),
            crops: crop.map(|side| (numbers(&|change| self.cropped(change, sides, side)), side)),
        }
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

    /// What [`recolor`] takes for one image.
    fn factors(&self, change: &Change) -> [f32; 4] {
        let strength = self.color as f32;
        let brightness = strength * (change.brightness - 0.5);
        let saturation = 1.0 + strength * (2.0 * change.saturation - 1.0);
        let contrast = 1.0 + strength * (change.contrast - 0.5);
        [contrast * saturation, contrast * (1.0 - saturation), 1.0 - contrast, brightness]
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
fn recolor(images: Tensor<4>, factors: &[Tensor<1>; 4]) -> Tensor<4> {
    let [batch, .., channels] = images.dims();
    let [of_value, of_grey, of_mean, offset] = factors.clone().map(|it| it.reshape([batch, 1]));
    let average = constant(vec![1.0 / channels as f32; channels], [channels, 1], &offset.device());
    let grey = linear(images.clone().reshape([-1, channels as isize]), average);
    let inputs = [grey.reshape([batch as isize, -1]), of_grey, of_mean, offset];
    let shift = formula(inputs, |[grey, of_grey, of_mean, offset]| {
        grey * of_grey + (grey.mean_dims(&[1]) * of_mean + offset)
    });
    modulate(images, of_value.expand([batch, channels]), Some(shift), Epilogue::default())
}
