//! The images that training has stopped using, because the averaged critic scored them so high.

use rwgan_data::Mixture;
use rwgan_screen::check_labels_in_pixels;
use serde::{Deserialize, Serialize};

use crate::{Gan, Result};

/// The share of a normal distribution that lies more than one deviation below its median.
const ONE_DEVIATION_BELOW: f64 = 0.1587;
/// A smaller class has no scale to stand out on, and would dwindle to one image.
const SMALLEST_CLASS: usize = 20;

/// The index of each of some images, and a score.
type Scored = Vec<(usize, f32)>;

/// The index of each dropped image, and how far above the median it then scored.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Dropped(pub(super) Scored);

impl Dropped {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The indices of the images that are still trained on, of `len` in all.
    pub(crate) fn kept(&self, len: usize) -> Vec<usize> {
        let mut is_kept = vec![true; len];
        self.0.iter().for_each(|&(index, _)| is_kept[index] = false);
        (0..len).filter(|&index| is_kept[index]).collect()
    }

    /// Adds the images that stand out in any of `classes`, worst first, until `most` are gone in all.
    fn add_worst(&mut self, classes: Vec<Scored>, doubts: &[f32], deviations: f64, most: usize) {
        let outstanding = classes.into_iter().flat_map(|it| outstanding(it, doubts, deviations));
        let mut worst = Vec::from_iter(outstanding);
        worst.sort_by(|a, b| b.1.total_cmp(&a.1));
        worst.truncate(most.saturating_sub(self.len()));
        self.0.extend(worst);
    }
}

/// Those of `images` that score more than `deviations` above their median, and by how much.
///
/// `doubts` has the chance that each label is wrong, or nothing. A half counts as that limit.
fn outstanding(mut images: Scored, doubts: &[f32], deviations: f64) -> Scored {
    images.sort_by(|a, b| b.1.total_cmp(&a.1));
    let quantile = |share: f64| images[((1.0 - share) * images.len() as f64) as usize].1;
    // Outliers widen the upper half, so the lower one gives the scale.
    let (median, below) = (quantile(0.5), quantile(ONE_DEVIATION_BELOW));
    let limit = deviations as f32 * (median - below);
    let excesses = images.iter().map(|&(index, score)| {
        (index, (score - median).max(doubts.get(index).map_or(0.0, |doubt| 2.0 * doubt * limit)))
    });
    excesses.filter(|&(_, excess)| excess > limit).collect()
}

impl Gan {
    /// Stops training on the images that stand out under the averaged critic.
    pub(crate) fn drop_outliers(&mut self, data: &Mixture) -> Result<()> {
        let (objective, kept) = (&self.config.objective, self.dropped.kept(data.len()));
        let scores = self.averaged_scores(data, &kept, &self.split.group, drop)?;
        let most = (objective.eps * data.len() as f64) as usize;
        let mut classes = self.comparable(data, &kept)?;
        classes.retain(|places| self.classes.is_empty() || places.len() >= SMALLEST_CLASS);
        let scored =
            |places: &Vec<_>| places.iter().map(|&it: &usize| (kept[it], scores[it])).collect();
        let (classes, doubts) = (classes.iter().map(scored).collect(), self.label_doubts(data));
        self.dropped.add_worst(classes, &doubts, objective.drop_above, most);
        self.discount_dropped(data.len());
        Ok(())
    }

    /// At the first dropping, the chance that each label is wrong. The critic cannot tell: a
    /// generator draws an image under a wrong label as easily as under the right one.
    fn label_doubts(&self, data: &Mixture) -> Vec<f32> {
        let (objective, group) = (&self.config.objective, &self.split.group);
        if self.classes.is_empty() || objective.eps == 0.0 || self.steps != objective.drop_every {
            return Vec::new();
        }
        let doubts = || check_labels_in_pixels(data).iter().map(|check| check.chance).collect();
        group.value_of(0, group.leads().then(doubts))
    }

    /// Lowers `eps` so that what was dropped and what may go unmatched add up to the configured
    /// share of all `images`.
    pub(crate) fn discount_dropped(&mut self, images: usize) {
        let dropped = self.dropped.len() as f64 / images as f64;
        self.objective.settings.eps =
            ((self.config.objective.eps - dropped) / (1.0 - dropped)).max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::Dropped;

    #[test]
    fn only_images_that_stand_out_are_dropped_and_no_more_than_allowed() {
        let mut scores: Vec<f32> = (0..100).map(|index| index as f32).collect();
        let kept_after = |scores: &[f32], most| {
            let mut dropped = Dropped::default();
            dropped.add_worst(vec![scores.iter().copied().enumerate().collect()], &[], 3.0, most);
            dropped.kept(100)
        };
        let all_but = |gone: &[usize]| (0..100).filter(|i| !gone.contains(i)).collect::<Vec<_>>();
        assert_eq!(kept_after(&scores, 25), all_but(&[]));
        assert_eq!(kept_after(&[1.0; 100], 25), all_but(&[]));
        (scores[3], scores[40], scores[77]) = (500.0, 700.0, 600.0);
        assert_eq!(kept_after(&scores, 25), all_but(&[3, 40, 77]));
        assert_eq!(kept_after(&scores, 2), all_but(&[40, 77]));
    }

    #[test]
    fn a_small_class_that_scores_high_loses_only_what_stands_out_within_it() {
        let large = (0..970).map(|index| (index, index as f32 / 970.0)).collect();
        let mut small = Vec::from_iter((970..1000).map(|index| (index, index as f32)));
        small[5].1 = 2000.0;
        let mut dropped = Dropped::default();
        dropped.add_worst(vec![large, small], &[], 3.0, 250);
        assert_eq!(Vec::from_iter(dropped.0.iter().map(|&(index, _)| index)), [975]);
    }
}
