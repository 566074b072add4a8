//! The names of the classes, read as descriptions.

use std::iter::zip;

use rwgan_data::Labels;
use rwgan_features::Features;

use crate::statistics::dot;

/// What a cosine is worth in the probe's scores, if the names alone would give every label.
const WEIGHT: f32 = 12.0;

/// SigLIP's features of some images, of length 1, and of the name of each class.
pub(crate) struct Described<'a> {
    pub(crate) images: &'a Features,
    /// Empty if there are too many classes to read.
    pub(crate) names: &'a [Vec<f32>],
}

impl Described<'_> {
    /// What to add to the score of an image and a class. The names count as far as they agree with
    /// the `labels` of the `chosen` images beyond chance, so
    /// names such as `n0142` count for nothing.
    pub(super) fn bonus(&self, chosen: &[usize], labels: &Labels) -> impl Fn(usize, usize) -> f32 {
        let Self { images, names } = self;
        let count = chosen.len() as f32;
        // Some names fit every image better than others do.
        let usual = |name: &Vec<f32>| {
            chosen.iter().map(|&it| dot(images.row(it), name)).sum::<f32>() / count
        };
        let usual = Vec::from_iter(names.iter().map(usual));
        let fit = move |image, class: usize| {
            names.get(class).map_or(0.0, |name| dot(images.row(image), name) - usual[class])
        };
        let agrees = |&(&image, &label): &(&usize, &usize)| {
            let own = fit(image, label);
            (0..names.len()).all(|class| fit(image, class) <= own)
        };
        let agreement = zip(chosen, labels.classes()).filter(agrees).count() as f32 / count;
        let chance = 1.0 / names.len().max(2) as f32;
        let weight = WEIGHT * ((agreement - chance) / (1.0 - chance)).max(0.0);
        move |image, class| weight * fit(image, class)
    }
}

#[cfg(test)]
mod tests {
    use rwgan_data::Labels;
    use rwgan_features::Features;

    use super::Described;

    #[test]
    fn names_count_only_if_they_agree_with_the_labels() {
        let images = Features::new(2, [[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 1.0]].concat());
        let described = Described { images: &images, names: &[vec![1.0, 0.0], vec![0.0, 1.0]] };
        let lead = |classes: [usize; 4]| {
            let labels = Labels::new(["a", "b"].map(String::from), classes);
            let bonus = described.bonus(&[0, 1, 2, 3], &labels);
            bonus(0, 0) - bonus(0, 1)
        };
        assert!(lead([0, 0, 1, 1]) > lead([1, 0, 1, 1]) && lead([1, 0, 1, 1]) > 0.0);
        assert_eq!([lead([0, 1, 0, 1]), lead([1, 1, 0, 0])], [0.0; 2]);
    }
}
