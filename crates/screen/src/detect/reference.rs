//! The sample that every image is compared with, which keeps the work linear in the images.

use std::iter::zip;
use std::ops::Range;

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::core::Core;
use super::graph::{Graph, NEIGHBOURS};
use crate::appearance::{Appearance, BLOCK, Distances, Row};
use crate::statistics::{median, smallest};

const MOST_SAMPLED: usize = 3000;
const MOST_TRUSTED: usize = 1000;

/// A seeded sample of the images, followed by one of the trusted images.
pub(super) struct Reference {
    /// Where in the set the sampled images are.
    pub sampled: Vec<usize>,
    /// Where in the reference the trusted images are.
    pub trusted: Range<usize>,
    pub distances: Distances,
    pub graph: Graph,
    /// The usual squared distance in each view.
    pub scales: Vec<f32>,
    appearance: Appearance,
}

impl Reference {
    pub(super) fn draw(images: &Appearance, trusted: Option<&Appearance>) -> Self {
        let sampled = sample(images.len(), MOST_SAMPLED);
        let mut appearance = images.select(&sampled);
        if let Some(trusted) = trusted {
            appearance = appearance.chain(&trusted.select(&sample(trusted.len(), MOST_TRUSTED)));
        }
        let distances = appearance.mutual_distances();
        let scales = Core::new((0..appearance.len()).collect(), &distances).spreads;
        let graph = Graph(distances.rows().map(|row| neighbours(row, &scales)).collect());
        let trusted = sampled.len()..appearance.len();
        Self { sampled, trusted, distances, graph, scales, appearance }
    }

    pub(super) fn len(&self) -> usize {
        self.trusted.end
    }

    /// The half of the images that are nearest to the others in every view.
    pub(super) fn central_half(&self) -> Vec<usize> {
        let radius = |row: Row| {
            let radii = zip(row.views(), &self.scales);
            radii.map(|(view, scale)| median(view.iter().copied()) / scale).fold(0.0, f32::max)
        };
        let radii: Vec<f32> = self.distances.rows().map(radius).collect();
        let limit = median(radii.iter().copied());
        (0..self.len()).filter(|&image| radii[image] <= limit).collect()
    }

    /// Measures each of `images` by its distances to the reference. `measure` is also told the
    /// image's place in the reference, if it has one.
    pub(super) fn scan<T: Send>(
        &self,
        images: &Appearance,
        measure: impl Fn(Row, Option<usize>) -> T + Sync,
    ) -> Vec<T> {
        let own = self.distances.rows().take(self.sampled.len()).enumerate();
        let mut results: Vec<_> =
            own.map(|(place, row)| (self.sampled[place], measure(row, Some(place)))).collect();

        let mut is_sampled = vec![false; images.len()];
        self.sampled.iter().for_each(|&image| is_sampled[image] = true);
        let others: Vec<_> = (0..images.len()).filter(|&image| !is_sampled[image]).collect();
        for block in others.chunks(BLOCK) {
            let distances = images.select(block).distances(&self.appearance);
            let rows = distances.rows().zip(block);
            results.par_extend(rows.map(|(row, &image)| (image, measure(row, None))));
        }
        results.sort_unstable_by_key(|&(image, _)| image);
        results.into_iter().map(|(_, result)| result).collect()
    }
}

/// The nearest images, with the views weighed equally.
pub(super) fn neighbours(image: Row, scales: &[f32]) -> Vec<usize> {
    let nearest = smallest(image.blend(scales).into_iter().enumerate(), NEIGHBOURS);
    nearest.into_iter().map(|(neighbour, _)| neighbour).collect()
}

fn sample(count: usize, most: usize) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
    order.truncate(most);
    order
}
