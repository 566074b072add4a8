//! Whether the images of one set copy those of another, even mirrored, shifted or compressed.
//!
//! Each image is laid over the few whose outlines are most like its own. It is a copy if it fits
//! one of those far better than it fits the others. So the bar rises where real images are alike,
//! as handwritten ones are.

use std::iter::zip;

use rayon::prelude::*;
use rwgan_base::Cancel;
use rwgan_data::{Mixture, Picture};
use rwgan_features::Features;

use super::alignment::{Plane, Warp, align};
use crate::appearance::{Appearance, BLOCK};
use crate::statistics::{dot, median, smallest};

/// The sides at which a pair is aligned in turn. Outlines are compared at the first.
const SIDES: [usize; 3] = [12, 24, 48];
const CANDIDATES: usize = 10;
/// A copy differs from its original by at most this share of its usual difference from a candidate.
const MOST_DIFFERENCE: f32 = 0.2;
/// The usual difference counts as at least this, since the candidates may all be one image.
const LEAST_USUAL: f32 = 0.04;
/// The images whose outlines are searched for at once.
const BATCH: usize = 32;

/// The image of a set that another is most like.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Closest {
    /// Its index in the set.
    pub index: usize,
    /// How much the two differ, where 1 is usual among the images of a like outline.
    pub difference: f32,
}

impl Closest {
    /// Whether the two are one image.
    pub fn is_copy(self) -> bool {
        self.difference <= MOST_DIFFERENCE
    }
}

/// For each of `images`, the closest of `originals`. Memory is linear in both.
///
/// # Panics
/// If there are no originals, or the two sets differ in dimensions.
pub fn closest_in(
    originals: &Mixture,
    images: impl IntoIterator<Item = Picture>,
    cancel: &Cancel,
) -> rwgan_data::Result<Vec<Closest>> {
    let outline = |&index: &usize| plane(&originals.picture(index), SIDES[0]).view(Warp::IDENTITY);
    let indices = Vec::from_iter(0..originals.len());
    let blocks =
        indices.chunks(BLOCK).map(|block| vectors(block.par_iter().map(outline).collect()));
    let (blocks, starts) = (Vec::from_iter(blocks), starts());

    let (mut images, mut found) = (images.into_iter().peekable(), Vec::new());
    while images.peek().is_some() {
        cancel.check()?;
        let batch = Vec::from_iter(images.by_ref().take(BATCH));
        let batch: Vec<_> = batch.into_par_iter().map(pyramid).collect();
        let candidates = candidates(&batch, &starts, &blocks);
        found.par_extend(batch.par_iter().zip(candidates).map(|(image, candidates)| {
            let fits = Vec::from_iter(candidates.into_iter().map(|(index, start)| {
                (index, fit(image, &pyramid(originals.picture(index)), start))
            }));
            let usual =
                median(fits.iter().map(|&(_, (_, difference))| difference)).max(LEAST_USUAL);
            let differences = fits.into_iter().map(|(index, (warp, difference))| {
                (index, if warp.is_slight() { difference } else { difference.max(usual) })
            });
            let (index, least) = smallest(differences, 1)[0];
            Closest { index, difference: least / usual }
        }));
    }
    Ok(found)
}

/// Where alignment may begin: shifted by up to a twelfth of the side, or zoomed.
fn starts() -> Vec<Warp> {
    let grid = |zoom: f32, steps: &'static [f32]| {
        let row = move |&down| steps.iter().map(move |&right| [right, down]);
        steps.iter().flat_map(row).flat_map(move |shift| Warp::both_ways(zoom, shift))
    };
    let grids = [
        grid(1.0, &[-0.16, -0.08, 0.0, 0.08, 0.16]),
        grid(1.15, &[-0.08, 0.08]),
        grid(0.87, &[0.0]),
    ];
    grids.into_iter().flatten().collect()
}

/// For each of `images`, the originals of the likest outlines, each with the start that fits it.
fn candidates(
    images: &[Pyramid],
    starts: &[Warp],
    blocks: &[Appearance],
) -> Vec<Vec<(usize, Warp)>> {
    let views = |image: &Pyramid| Vec::from_iter(starts.iter().map(|&it| image[0].view(it)));
    let views = vectors(images.par_iter().flat_map_iter(views).collect());
    // A label is an original's index times the number of starts, plus a start's.
    let mut nearest = vec![Vec::new(); images.len()];
    for (first, block) in zip((0..).step_by(BLOCK), blocks) {
        let distances = block.distances(&views);
        nearest.par_iter_mut().enumerate().for_each(|(image, nearest)| {
            let best_start = |row: usize| {
                let own = &distances.row(row).view(0)[image * starts.len()..][..starts.len()];
                let labelled = zip((first + row) * starts.len().., own.iter().copied());
                labelled.reduce(|a, b| if b.1 < a.1 { b } else { a })
            };
            let all = nearest.drain(..).chain((0..block.len()).filter_map(best_start));
            *nearest = smallest(all, CANDIDATES);
        });
    }
    let unlabel = |(label, _)| (label / starts.len(), starts[label % starts.len()]);
    nearest.into_iter().map(|nearest| nearest.into_iter().map(unlabel).collect()).collect()
}

/// What aligns the two, and then one less their correlation.
fn fit(image: &Pyramid, original: &Pyramid, start: Warp) -> (Warp, f32) {
    let targets = original.each_ref().map(|plane| plane.view(Warp::IDENTITY));
    let warp = zip(image, &targets).fold(start, |warp, (plane, target)| align(plane, target, warp));
    (warp, 1.0 - dot(&image[2].view(warp), &targets[2]))
}

/// An image at each of the [`SIDES`].
type Pyramid = [Plane; 3];

fn pyramid(picture: Picture) -> Pyramid {
    let grey = picture.with_channels(1);
    SIDES.map(|side| plane(&grey, side))
}

/// Small images are enlarged to the first side only.
fn plane(picture: &Picture, side: usize) -> Plane {
    Plane::of(picture, side.min(picture.dims().side()).max(SIDES[0]))
}

fn vectors(rows: Vec<Vec<f32>>) -> Appearance {
    Appearance::new([Features::new(rows[0].len(), rows.concat())])
}
