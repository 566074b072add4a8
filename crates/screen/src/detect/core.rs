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

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};
    use rwgan_features::Features;

    use crate::{Appearance, detect};

    /// How many of 200 images are marked, if the `first` few are far off in some of two `views`.
    fn marked(first: usize, views: [bool; 2]) -> usize {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let view = |is_off: bool| {
            let value = |at: usize| match at % 32 {
                0 => 20.0,
                1 if is_off && at / 32 < first => 5.0,
                _ => random.random_range(-0.2..0.2),
            };
            Features::new(32, (0..200 * 32).map(value).collect())
        };
        let detection = detect(&Appearance::new(views.map(view)).with_texture(1), None).unwrap();
        detection.findings.iter().filter(|it| it.is_outlier()).count()
    }

    #[test]
    fn texture_alone_sets_a_group_apart_but_not_one_image() {
        assert_eq!([marked(1, [true, false]), marked(1, [false, true])], [1, 0]);
        assert_eq!(marked(20, [false, true]), 20);
    }
}
