//! Copies that were mirrored, turned or lightly cropped.
//!
//! Those changes leave an image's colours nearly as they were, so images of like colours are the
//! candidates. Each pair is laid one over the other, and is a copy only if its fine detail agrees.
//! Two shirts on one floor can share an outline, but not their creases.

use std::iter::zip;

use faer::c32;
use rayon::prelude::*;
use rwgan_data::{Fit, ImageShape, Mixture, Picture};
use rwgan_features::Features;

use crate::appearance::{Appearance, BLOCK};
use crate::statistics::{dot, median, normalise, smallest};

/// Smaller images have too little detail to tell a copy from a look-alike.
const SMALLEST_SIDE: usize = 32;
/// The levels of each channel in a histogram of colours.
const LEVELS: usize = 6;
/// The candidates of each image, and the most squared distance between their colours.
const CANDIDATES: usize = 4;
const MOST_DISTANCE: f32 = 0.1;
/// The sides at which a pair is aligned in turn, each with the correlation that it must then have.
const STAGES: [(usize, f32); 3] = [(12, 0.8), (24, 0.85), (FINEST, 0.9)];
const FINEST: usize = 48;
const ITERATIONS: usize = 5;
/// Alignment begins from the best few of the eight upright positions at each of these zooms. A shirt
/// looks much the same mirrored, so the very best may be the wrong one.
const STARTS: usize = 4;
const ZOOMS: [f32; 3] = [0.85, 1.0, 1.18];
/// The share of the side that is compared, which both still show after a light crop.
const OVERLAP: f32 = 0.76;
/// The correlation of fine detail in a copy.
const DETAIL: f32 = 0.75;

/// The pairs of places in `indices` whose images are copies of each other, the earlier one first.
pub(super) fn pairs(images: &Mixture, indices: &[usize]) -> Vec<(usize, usize)> {
    if images.dims().side() < SMALLEST_SIDE {
        return Vec::new();
    }
    let picture = |place: usize| images.picture(indices[place]);
    let is_copy = |&(a, b): &(usize, usize)| is_copy(&picture(a), &picture(b));
    candidates(indices.len(), picture).into_par_iter().filter(is_copy).collect()
}

/// In order of brightness, each image is compared only with the few thousand around it.
fn candidates(count: usize, picture: impl Fn(usize) -> Picture + Sync) -> Vec<(usize, usize)> {
    let describe = |place| {
        let small = picture(place).fit_by(Fit::Stretch, ImageShape { size: 24, channels: 3 });
        (small.iter().map(|&level| u32::from(level)).sum::<u32>(), histogram(&small))
    };
    let (brightness, colours): (Vec<_>, Vec<_>) = (0..count).into_par_iter().map(describe).unzip();
    let colours = Appearance::new([Features::new(LEVELS.pow(3), colours.concat())]);
    let (mut order, mut pairs) = (Vec::from_iter(0..count), Vec::new());
    order.sort_by_key(|&place| brightness[place]);
    for (number, block) in order.chunks(BLOCK).enumerate() {
        let around = &order[number.saturating_sub(1) * BLOCK..count.min((number + 2) * BLOCK)];
        let distances = colours.select(block).distances(&colours.select(around));
        pairs.par_extend(distances.rows().zip(block).flat_map_iter(|(row, &own)| {
            let others = zip(around.iter().copied(), row.view(0).iter().copied());
            let close =
                others.filter(|&(other, distance)| other != own && distance < MOST_DISTANCE);
            smallest(close, CANDIDATES).into_iter().map(move |(it, _)| (own.min(it), own.max(it)))
        }));
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// The square roots of the counts. Each pixel is shared among the eight bins around its colour.
fn histogram(pixels: &[u8]) -> Vec<f32> {
    let mut counts = vec![0.0_f32; LEVELS.pow(3)];
    for pixel in pixels.as_chunks::<3>().0 {
        let places = pixel.map(|level| f32::from(level) / 256.0 * (LEVELS - 1) as f32);
        for corner in 0..8 {
            let (mut bin, mut weight) = (0, 1.0);
            for (channel, place) in places.into_iter().enumerate() {
                let (below, is_above) = (place as usize, corner >> channel & 1);
                bin = bin * LEVELS + below + is_above;
                weight *= (place - (below + 1 - is_above) as f32).abs();
            }
            counts[bin] += weight;
        }
    }
    counts.into_iter().map(f32::sqrt).collect()
}

fn is_copy(a: &Picture, b: &Picture) -> bool {
    let mut warps = Vec::from_iter(ZOOMS.into_iter().flat_map(Warp::upright));
    for (side, least) in STAGES {
        let [a, b] = [a, b].map(|picture| Plane::of(picture, side.min(a.width).min(b.width)));
        let target = b.view(Warp::IDENTITY);
        let fit = |warp: Warp| dot(&a.view(warp), &target);
        let best = smallest(warps.iter().map(|&it| -fit(it)).enumerate(), STARTS);
        let aligned = best.into_iter().map(|(place, _)| align(&a, &target, warps[place]));
        warps = aligned.filter(|&warp| fit(warp) >= least).collect();
        if side == FINEST {
            warps.retain(|&warp| dot(&detail(&a.view(warp)), &detail(&target)) >= DETAIL);
        }
        if warps.is_empty() {
            return false;
        }
    }
    true
}

/// A mirroring, a turn, a zoom and a shift of the square from -1 to 1, in complex numbers.
#[derive(Clone, Copy)]
struct Warp {
    is_mirrored: bool,
    factor: c32,
    shift: c32,
}

impl Warp {
    const IDENTITY: Self = Self { is_mirrored: false, factor: c32::ONE, shift: c32::ZERO };

    /// The eight that keep a square upright.
    fn upright(zoom: f32) -> impl Iterator<Item = Self> {
        let turned = move |turn: u32| Self {
            is_mirrored: turn >= 4,
            factor: zoom * c32::I.powu(turn),
            ..Self::IDENTITY
        };
        (0..8).map(turned)
    }

    fn apply(self, point: c32) -> c32 {
        let moved = self.factor * point + self.shift;
        if self.is_mirrored { moved.conj() } else { moved }
    }
}

/// A small grey square.
struct Plane {
    side: usize,
    levels: Vec<f32>,
    /// The centres of the pixels that are compared, row by row.
    grid: Vec<c32>,
}

impl Plane {
    fn of(picture: &Picture, side: usize) -> Self {
        let levels = picture.clone().fit_by(Fit::Stretch, ImageShape { size: side, channels: 1 });
        let cells = (OVERLAP * side as f32) as usize;
        let at = |cell: usize| OVERLAP * ((2 * cell + 1) as f32 / cells as f32 - 1.0);
        let grid = (0..cells * cells).map(|it| c32::new(at(it % cells), at(it / cells))).collect();
        Self { side, levels: levels.into_iter().map(f32::from).collect(), grid }
    }

    /// Its middle as seen through `warp`, with mean 0 and length 1.
    fn view(&self, warp: Warp) -> Vec<f32> {
        standardised(self.grid.iter().map(|&point| self.at(warp.apply(point))).collect())
    }

    fn at(&self, point: c32) -> f32 {
        let last = (self.side - 1) as f32 - 1e-3;
        let place = |at: f32| ((at + 1.0) * self.side as f32 / 2.0 - 0.5).clamp(0.0, last);
        let (x, y) = (place(point.re), place(point.im));
        let (left, top) = (x as u8, y as u8);
        let row = |top: u8| {
            let pair = &self.levels[usize::from(top) * self.side + usize::from(left)..];
            pair[0] + (pair[1] - pair[0]) * (x - f32::from(left))
        };
        row(top) + (row(top + 1) - row(top)) * (y - f32::from(top))
    }
}

/// Refines `warp` so that `plane` looks like `target` through it: the inverse compositional form of
/// Lucas and Kanade's method.
fn align(plane: &Plane, target: &[f32], mut warp: Warp) -> Warp {
    let side = target.len().isqrt();
    let slope = |at: usize, along: usize, step: usize| match along {
        _ if along == 0 || along + 1 == side => 0.0,
        _ => (target[at + step] - target[at - step]) * side as f32 / (4.0 * OVERLAP),
    };
    // How the target changes with a zoom, a turn, and a shift each way.
    let mut changes = [const { Vec::new() }; 4];
    for (at, point) in plane.grid.iter().enumerate() {
        let gradient = c32::new(slope(at, at % side, 1), slope(at, at / side, side));
        let about_centre = gradient * point.conj();
        let values = [about_centre.re, about_centre.im, gradient.re, gradient.im];
        zip(&mut changes, values).for_each(|(change, value)| change.push(value));
    }
    for _ in 0..ITERATIONS {
        let mut error = Vec::from_iter(zip(plane.view(warp), target).map(|(seen, it)| seen - it));
        let [zoom, turn, right, down] = changes.each_ref().map(|change| {
            let amount = dot(change, &error) / (dot(change, change) + f32::EPSILON);
            zip(&mut error, change).for_each(|(error, change)| *error -= amount * change);
            amount.clamp(-0.2, 0.2)
        });
        warp.factor /= c32::new(1.0 + zoom, turn);
        warp.shift -= warp.factor * c32::new(right, down);
    }
    warp
}

/// How each pixel of a view differs from those two away. It levels off beyond the usual difference, so
/// that outlines do not outweigh fainter marks.
fn detail(view: &[f32]) -> Vec<f32> {
    let side = view.len().isqrt();
    let inner = (2..side - 2).flat_map(|y| (2..side - 2).map(move |x| y * side + x));
    let around = |at: usize| [at - 2, at + 2, at - 2 * side, at + 2 * side].map(|it| view[it]);
    let bends = Vec::from_iter(inner.map(|at| 4.0 * view[at] - around(at).iter().sum::<f32>()));
    let usual = median(bends.iter().map(|bend| bend.abs())).max(f32::EPSILON);
    standardised(bends.iter().map(|bend| bend / (bend.abs() + usual)).collect())
}

/// With mean 0 and length 1, so that brightness and contrast do not matter.
pub(super) fn standardised(mut values: Vec<f32>) -> Vec<f32> {
    let mean = values.iter().sum::<f32>() / values.len() as f32;
    values.iter_mut().for_each(|value| *value -= mean);
    normalise(&mut values);
    values
}

#[cfg(test)]
mod tests {
    use image::{GrayImage, Luma, imageops};
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};
    use rwgan_data::Picture;

    /// One outline on one floor, with creases that differ by the `seed`.
    fn shirt(seed: u64) -> GrayImage {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let creases = GrayImage::from_fn(24, 24, |_, _| Luma([random.random_range(0..50)]));
        let mut image = imageops::resize(&creases, 96, 96, imageops::Triangle);
        for (x, y, Luma([level])) in image.enumerate_pixels_mut() {
            *level += if (24..76).contains(&y) && (28..66).contains(&x) { 120 } else { 40 };
        }
        image
    }

    #[test]
    fn a_copy_has_the_same_detail_and_not_only_the_same_outline() {
        let picture = |image: GrayImage| {
            let side = image.width() as usize;
            Picture { width: side, height: side, channels: 1, pixels: image.into_raw() }
        };
        let is_copy = |image| super::is_copy(&picture(shirt(0)), &picture(image));
        let cropped = imageops::crop_imm(&shirt(0), 8, 3, 86, 86).to_image();
        assert!(is_copy(imageops::flip_horizontal(&shirt(0))));
        assert!(is_copy(imageops::rotate90(&shirt(0))));
        assert!(is_copy(imageops::flip_vertical(&cropped)) && is_copy(cropped));
        assert!(!(1..10).map(shirt).any(is_copy));
    }
}
