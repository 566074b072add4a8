//! Ceasing to train on the images that the averaged critic scores highest.

use rwgan_base::Monitor;
use rwgan_data::Mixture;
use rwgan_screen::check_labels_in_pixels;

use super::scores::{averaged_scores, comparable};
use crate::error::Result;
use crate::gan::{Dropped, Gan};

/// The share of a normal distribution that lies more than one deviation below its median.
const ONE_DEVIATION_BELOW: f64 = 0.1587;
/// A smaller class has no scale to stand out on, and would dwindle to one image.
const SMALLEST_CLASS: usize = 20;

/// The index of each of some images, and a score.
type Scored = Vec<(usize, f32)>;

/// Adds the images that stand out in any of `classes`, worst first, until `most` are gone in all.
fn add_worst(
    dropped: &mut Dropped,
    classes: Vec<Scored>,
    doubts: &[f32],
    deviations: f64,
    most: usize,
) {
    let outstanding = classes.into_iter().flat_map(|it| outstanding(it, doubts, deviations));
    let mut worst = Vec::from_iter(outstanding);
    worst.sort_by(|a, b| b.1.total_cmp(&a.1));
    worst.truncate(most.saturating_sub(dropped.len()));
    dropped.0.extend(worst);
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

/// Stops training on the images that stand out under the averaged critic.
pub(crate) fn drop_outliers(gan: &mut Gan, data: &Mixture) -> Result<()> {
    let (objective, kept) = (&gan.config.objective, gan.dropped.kept(data.len()));
    let scores = averaged_scores(gan, data, &kept, &gan.split.group, &Monitor::default())?;
    let most = (objective.eps * data.len() as f64) as usize;
    let mut classes = comparable(gan, data, &kept)?;
    classes.retain(|places| gan.classes.is_empty() || places.len() >= SMALLEST_CLASS);
    let scored =
        |places: &Vec<_>| places.iter().map(|&it: &usize| (kept[it], scores[it])).collect();
    let (classes, doubts) = (classes.iter().map(scored).collect(), label_doubts(gan, data));
    add_worst(&mut gan.dropped, classes, &doubts, objective.drop_above, most);
    gan.discount_dropped(data.len());
    Ok(())
}

/// At the first dropping, the chance that each label is wrong. The critic cannot tell: a
/// generator draws an image under a wrong label as easily as under the right one.
fn label_doubts(gan: &Gan, data: &Mixture) -> Vec<f32> {
    let (objective, group) = (&gan.config.objective, &gan.split.group);
    if gan.classes.is_empty() || objective.eps == 0.0 || gan.steps != objective.drop_every {
        return Vec::new();
    }
    let doubts = || check_labels_in_pixels(data).iter().map(|check| check.chance).collect();
    group.value_of(0, group.leads().then(doubts))
}

#[cfg(test)]
mod tests {
    use super::{Dropped, add_worst};

    #[test]
    fn only_images_that_stand_out_are_dropped_and_no_more_than_allowed() {
        let mut scores: Vec<f32> = (0..100).map(|index| index as f32).collect();
        let kept_after = |scores: &[f32], most| {
            let mut dropped = Dropped::default();
            add_worst(
                &mut dropped,
                vec![scores.iter().copied().enumerate().collect()],
                &[],
                3.0,
                most,
            );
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
        add_worst(&mut dropped, vec![large, small], &[], 3.0, 250);
        assert_eq!(Vec::from_iter(dropped.0.iter().map(|&(index, _)| index)), [975]);
    }
}
