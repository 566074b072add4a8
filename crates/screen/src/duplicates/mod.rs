//! Images that are copies of others.

mod alignment;
mod altered;
pub(crate) mod copies;

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::iter::zip;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rwgan_data::{Fit, ImageDims, Labels, Mixture};

use crate::Appearance;
use crate::statistics::dot;

const THUMBNAIL: ImageDims = ImageDims::square(16, 1);
/// The thumbnails of near duplicates correlate at least so much.
const CORRELATION: f32 = 0.99;
/// And their features have at least this cosine, which different images of one shape lack.
const LIKENESS: f32 = 0.9;
/// The orders in which similar thumbnails get a chance to lie close together.
const ORDERS: usize = 12;
/// How many images before it in an order each image is compared with.
const WINDOW: usize = 8;

/// An earlier image of which an image is a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Duplicate {
    /// The index of that image.
    pub of: usize,
    /// Whether every pixel is the same at the size that was screened.
    pub is_exact: bool,
}

/// For each image, the first with the same pixels, which may be itself.
pub(crate) fn originals(images: &Mixture) -> Vec<usize> {
    let fingerprint = |index| images.picture(index).fingerprint();
    let fingerprints: Vec<_> = (0..images.len()).into_par_iter().map(fingerprint).collect();
    firsts(fingerprints)
}

/// Whether each image has the pixels of one of `others`.
pub(crate) fn among(images: &Mixture, others: Option<&Mixture>) -> Vec<bool> {
    let Some(others) = others else { return vec![false; images.len()] };
    let known: HashSet<_> = (0..others.len()).map(|index| others.get(index)).collect();
    (0..images.len()).map(|index| known.contains(images.get(index))).collect()
}

/// For each image, the first with the same pixels and the same label. A copy under another label
/// needs its own verdict.
pub(crate) fn within_classes(originals: &[usize], labels: Option<&Labels>) -> Vec<usize> {
    labels.map_or_else(|| originals.into(), |labels| firsts(zip(originals, labels.classes())))
}

/// The place where each of `keys` first comes.
fn firsts(keys: impl IntoIterator<Item: Eq + Hash>) -> Vec<usize> {
    let mut firsts = HashMap::new();
    keys.into_iter().enumerate().map(|(index, key)| *firsts.entry(key).or_insert(index)).collect()
}

/// For each of the images at `indices`, an earlier one of them that is nearly the same, such as
/// the same photo in another size or quality, or [`altered`]. `appearance` is that of those images.
///
/// Sorting by the signs of random projections brings similar thumbnails together, so that not
/// every pair is compared.
pub(crate) fn near(
    images: &Mixture,
    indices: &[usize],
    appearance: &Appearance,
) -> Vec<Option<usize>> {
    let thumbnails: Vec<_> = indices.par_iter().map(|&index| thumbnail(images, index)).collect();
    let are_alike = |a: usize, b: usize| {
        dot(&thumbnails[a], &thumbnails[b]) >= CORRELATION && appearance.likeness(a, b) >= LIKENESS
    };
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut earliest = Vec::from_iter(0..indices.len());
    for _ in 0..ORDERS {
        let values = u32::BITS as usize * THUMBNAIL.values();
        let planes: Vec<f32> = (0..values).map(|_| random.random_range(-1.0..1.0)).collect();
        let signs = |thumbnail: &Vec<f32>| {
            let sides = planes.chunks(THUMBNAIL.values()).map(|plane| dot(plane, thumbnail) > 0.0);
            sides.fold(0, |bits, side| bits << 1 | u32::from(side))
        };
        let mut order: Vec<_> = thumbnails.par_iter().map(signs).zip(0..indices.len()).collect();
        order.sort_unstable();
        for (place, &(_, image)) in order.iter().enumerate() {
            for &(_, other) in &order[place.saturating_sub(WINDOW)..place] {
                let (first, second) = (image.min(other), image.max(other));
                if first < earliest[second] && are_alike(first, second) {
                    earliest[second] = first;
                }
            }
        }
    }
    for (first, second) in altered::pairs(images, indices) {
        earliest[second] = earliest[second].min(first);
    }
    let earlier = |(own, first): (usize, usize)| (first < own).then(|| indices[first]);
    earliest.into_iter().enumerate().map(earlier).collect()
}

fn thumbnail(images: &Mixture, index: usize) -> Vec<f32> {
    alignment::standardised(
        images.picture(index).fit_by(Fit::Stretch, THUMBNAIL).into_iter().map(f32::from).collect(),
    )
}
