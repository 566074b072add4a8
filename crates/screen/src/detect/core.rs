//! The gap between an image and the images that belong.

use std::iter::zip;

use super::limits::TEXTURE_REACH;
use crate::appearance::{Distances, Row};
use crate::statistics::{median, ranked, spaced};

/// The images that stand for a set when its spread is measured.
pub(super) const SPREAD_SAMPLE: usize = 192;
/// The images that stand for a set when its gap is measured.
const GAP_SAMPLE: usize = 48;

/// The images of the reference that are taken to belong.
pub(super) struct Core {
    pub members: Vec<usize>,
    /// The median squared distance between two of them in each view, up to that view's ceiling and
    /// over its squared weight.
    pub spreads: Vec<f32>,
}

impl Core {
    pub(super) fn new(members: Vec<usize>, distances: &Distances) -> Self {
        let sample: Vec<_> = spaced(&members, SPREAD_SAMPLE).collect();
        let medians = distances.between(&sample, &sample).map(median);
        let spreads = zip(medians, &distances.ceilings).map(|(spread, &most)| spread.min(most));
        let weigh = |(spread, weight): (f32, &f32)| spread.max(f32::EPSILON) / weight.powi(2);
        Self { spreads: zip(spreads, &distances.weights).map(weigh).collect(), members }
    }

    /// The distance from an image to the nearest hundredth of the core, over the median distance
    /// within the core, in the view where that is greatest.
    ///
    /// Above 1, even the image's closest matches are less like it than two random images of the
    /// core are like each other.
    pub(super) fn gap(&self, image: Row) -> f32 {
        self.gaps(image).fold(0.0, f32::max)
    }

    /// The [gap](Self::gap), and the same for an image on its own, whose `texture` counts only a
    /// little further than the other views go.
    pub(super) fn gap_and_lone_gap(&self, image: Row, texture: Option<usize>) -> [f32; 2] {
        let mut gaps = Vec::from_iter(self.gaps(image));
        let own = texture.map_or(0.0, |view| gaps.remove(view));
        let others = gaps.into_iter().fold(0.0, f32::max);
        [own.max(others), own.min(TEXTURE_REACH * others).max(others)]
    }

    fn gaps(&self, image: Row) -> impl Iterator<Item = f32> {
        zip(image.views(), &self.spreads).map(|(distances, spread)| {
            let to_members = self.members.iter().map(|&member| distances[member]);
            (nearest_hundredth(to_members.collect()) / spread).sqrt()
        })
    }

    /// The median gap of some images of the reference.
    pub(super) fn gap_of_all(&self, images: &[usize], distances: &Distances) -> f32 {
        median(spaced(images, GAP_SAMPLE).map(|image| self.gap(distances.row(image))))
    }
}

/// The distance within which a hundredth of `distances` lie. A few strays cannot shorten it.
pub(super) fn nearest_hundredth(distances: Vec<f32>) -> f32 {
    let rank = (distances.len() / 100).max(2) - 1;
    ranked(distances, rank)
}
