//! The images that training has stopped using, because the averaged critic scored them so high.

use rwgan_data::Mixture;
use serde::{Deserialize, Serialize};

use crate::{Gan, Result};

/// The share of a normal distribution that lies more than one deviation below its median.
const ONE_DEVIATION_BELOW: f64 = 0.1587;

/// The index of each dropped image, and how far above the median it then scored.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Dropped(pub(super) Vec<(usize, f32)>);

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

    /// Adds those of the `kept` images whose `scores` are more than `deviations` above the median,
    /// worst first, until `most` are gone in all.
    fn add_worst(&mut self, kept: &[usize], scores: &[f32], deviations: f64, most: usize) {
        let mut worst: Vec<_> = kept.iter().copied().zip(scores.iter().copied()).collect();
        worst.sort_by(|a, b| b.1.total_cmp(&a.1));
        let quantile = |share: f64| worst[((1.0 - share) * worst.len() as f64) as usize].1;
        // Outliers widen the upper half, so the lower one gives the scale.
        let (median, below) = (quantile(0.5), quantile(ONE_DEVIATION_BELOW));
        let limit = deviations as f32 * (median - below);
        let excesses = worst.iter().map(|&(index, score)| (index, score - median));
        let room = most.saturating_sub(self.len());
        self.0.extend(excesses.take_while(|&(_, excess)| excess > limit).take(room));
    }
}

impl Gan {
    /// Stops training on the images that stand out under the averaged critic.
    pub(crate) fn drop_outliers(&mut self, data: &Mixture) -> Result<()> {
        let (objective, kept) = (&self.config.objective, self.dropped.kept(data.len()));
        let scores = self.averaged_scores(data, &kept, &self.split.group, drop)?;
        let most = (objective.eps * data.len() as f64) as usize;
        self.dropped.add_worst(&kept, &scores, objective.drop_above, most);
        self.discount_dropped(data.len());
        Ok(())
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
            dropped.add_worst(&dropped.kept(100), scores, 3.0, most);
            dropped.kept(100)
        };
        let all_but = |gone: &[usize]| (0..100).filter(|i| !gone.contains(i)).collect::<Vec<_>>();
        assert_eq!(kept_after(&scores, 25), all_but(&[]));
        assert_eq!(kept_after(&[1.0; 100], 25), all_but(&[]));
        (scores[3], scores[40], scores[77]) = (500.0, 700.0, 600.0);
        assert_eq!(kept_after(&scores, 25), all_but(&[3, 40, 77]));
        assert_eq!(kept_after(&scores, 2), all_but(&[40, 77]));
    }
}
