//! Copies that were mirrored, turned or lightly cropped.
//!
//! Those changes leave an image's colours nearly as they were, so images of like colours are the
//! candidates. Each pair is laid one over the other, and is a copy only if its fine detail agrees.
//! Two shirts on one floor can share an outline, but not their creases.

use std::iter::zip;

use rayon::prelude::*;
use rwgan_data::{Fit, ImageDims, Mixture, Picture};
use rwgan_features::Features;

use super::alignment::{Plane, Warp, align, standardised};
use crate::appearance::{Appearance, BLOCK};
use crate::statistics::{dot, median, smallest};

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
/// Alignment begins from the best few of the eight upright positions at each of these zooms. A shirt
/// looks much the same mirrored, so the very best may be the wrong one.
const STARTS: usize = 4;
const ZOOMS: [f32; 3] = [0.85, 1.0, 1.18];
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
        let small = picture(place).fit_by(Fit::Stretch, ImageDims::square(24, 3));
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
