//! Ridge regression from features to one-hot labels, with exact leave-one-out predictions.
//!
//! If `h` is an image's leverage and `p` its fitted value, the fit without it predicts
//! `(p - h y) / (1 - h)`. So one fit serves for all the images.

use faer::Mat;
use rwgan_data::Labels;
use rwgan_features::Features;

use crate::appearance::BLOCK;
use crate::ridge::Ridge;
use crate::statistics::smallest;

/// The other classes that stay in the running for an image.
const RIVALS: usize = 9;

/// The class that an image is labelled with, and then its rivals from the highest score down.
pub(super) struct Guess(pub Vec<Candidate>);

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub class: usize,
    pub score: f32,
}

impl Guess {
    pub(super) fn label(&self) -> usize {
        self.0[0].class
    }

    /// Whether the label has the highest score.
    pub(super) fn agrees(&self) -> bool {
        self.0.iter().all(|candidate| candidate.score <= self.0[0].score)
    }
}

/// A guess for each of `images`, which are rows of the `views`, unless they all look the same. The
/// `bonus` of an image and a class is added to their score.
pub(super) fn guesses(
    views: &[&Features],
    images: &[usize],
    labels: &Labels,
    penalty: f64,
    bonus: impl Fn(usize, usize) -> f32,
) -> Option<Vec<Guess>> {
    assert_eq!(images.len(), labels.classes().len(), "each image needs one label");
    let (count, classes) = (images.len(), labels.classes());
    let ridge = Ridge::new(views, images, penalty)?;
    let blocks = (0..).step_by(BLOCK).zip(images.chunks(BLOCK).map(|block| ridge.centred(block)));

    let mut sums = Mat::<f64>::zeros(ridge.inverse.nrows(), labels.names().len());
    for (first, block) in blocks.clone() {
        for (x, &class) in block.col_iter().zip(&classes[first..]) {
            let mut sum = sums.col_mut(class);
            sum += x;
        }
    }
    let shares = Vec::from_iter(labels.members().iter().map(|it| it.len() as f64 / count as f64));

    let mut guesses = Vec::with_capacity(count);
    for (first, block) in blocks {
        let whitened = &ridge.inverse * &block;
        let fitted = sums.transpose() * &whitened;
        for (column, &label) in classes[first..][..block.ncols()].iter().enumerate() {
            let leverage =
                block.col(column).transpose() * whitened.col(column) + 1.0 / count as f64;
            let score = |class: usize| {
                let own = if class == label { leverage } else { 0.0 };
                let unseen = (shares[class] + fitted[(class, column)] - own) / (1.0 - leverage);
                unseen as f32 + bonus(images[first + column], class)
            };
            let others = (0..shares.len()).filter(|&class| class != label && shares[class] > 0.0);
            let rivals = smallest(others.map(|class| (class, -score(class))), RIVALS);
            let all = [label].into_iter().chain(rivals.into_iter().map(|(class, _)| class));
            guesses
                .push(Guess(all.map(|class| Candidate { class, score: score(class) }).collect()));
        }
    }
    Some(guesses)
}

#[cfg(test)]
mod tests {
    use rwgan_data::Labels;
    use rwgan_features::Features;

    use crate::Appearance;

    /// From `scripts/fixtures/labels.py`, which fits scikit-learn's `Ridge` without each image.
    const EXPECTED: [[f32; 3]; 7] = [
        [-0.0078, 0.53092, 0.47688],
        [1.44771, -0.21853, -0.22918],
        [9e-05, 0.76398, 0.23593],
        [-0.33166, 0.86333, 0.46834],
        [0.7516, -0.07187, 0.32028],
        [1.01161, -0.18521, 0.1736],
        [0.3948, 0.50606, 0.09914],
    ];

    #[test]
    fn scores_are_those_of_a_fit_without_the_image() {
        let values = (1..=28).map(|at| (at as f32).powi(2).sin()).collect();
        let labels = Labels::new(["a", "b", "c"].map(String::from), (0..7).map(|at| at % 3));
        let (seen, all) = (Appearance::new([Features::new(4, values)]), Vec::from_iter(0..7));
        let guesses = super::guesses(&[seen.view(0)], &all, &labels, 0.5, |_, _| 0.0);
        for (guess, expected) in guesses.unwrap().iter().zip(EXPECTED) {
            assert_eq!(guess.0.len(), 3);
            assert!(guess.0.iter().all(|it| (it.score - expected[it.class]).abs() < 1e-4));
        }
    }
}
