//! How labels go wrong, learned by expectation-maximisation.
//!
//! An image's true class is drawn from the softmax of its scores. Its label is then drawn from that
//! class's row of a confusion matrix.

use std::iter::zip;

use super::probe::Guess;

const ROUNDS: usize = 15;
/// Steps of Newton's method on the sharpness in each round.
const NEWTON_STEPS: usize = 3;
/// Each row of the matrix leans on even noise as on so many images. Otherwise it would explain the
/// probe's own mistakes as wrong labels.
const PRIOR_IMAGES: f64 = 100.0;
/// Keeps every label possible, however clean the set seems.
const LEAST_NOISE: f64 = 1e-6;
const MOST_SHARPNESS: f64 = 300.0;

pub(super) struct Model {
    /// What scores are multiplied by before the softmax.
    sharpness: f64,
    /// For each true class, the chance of each label.
    confusion: Vec<Vec<f64>>,
}

impl Model {
    pub(super) fn fit(guesses: &[Guess], classes: usize) -> Self {
        let mut model = Self { sharpness: 10.0, confusion: even_noise(classes, 0.1) };
        for _ in 0..ROUNDS {
            let (mut counts, mut true_scores) = (vec![vec![0.0; classes]; classes], 0.0);
            for guess in guesses {
                for (candidate, chance) in zip(&guess.0, model.posterior(guess)) {
                    counts[candidate.class][guess.label()] += chance;
                    true_scores += chance * f64::from(candidate.score);
                }
            }
            (0..NEWTON_STEPS).for_each(|_| model.sharpen(guesses, true_scores));
            let right = (0..classes).map(|class| counts[class][class]).sum::<f64>();
            let even = even_noise(classes, (1.0 - right / guesses.len() as f64).max(LEAST_NOISE));
            let row = |(counts, even): (Vec<_>, Vec<f64>)| {
                normalised(
                    zip(counts, even).map(|(count, even): (f64, _)| count + PRIOR_IMAGES * even),
                )
            };
            model.confusion = zip(counts, even).map(row).collect();
        }
        model
    }

    /// The chance that each candidate is the true class, given the image and its label.
    pub(super) fn posterior(&self, guess: &Guess) -> Vec<f64> {
        let likelihoods = guess.0.iter().map(|it| self.confusion[it.class][guess.label()]);
        normalised(zip(self.prior(guess), likelihoods).map(|(prior, it)| prior * it))
    }

    /// The same, given the image alone.
    fn prior(&self, guess: &Guess) -> Vec<f64> {
        let top = guess.0.iter().map(|it| it.score).fold(f32::MIN, f32::max);
        normalised(guess.0.iter().map(|it| (self.sharpness * f64::from(it.score - top)).exp()))
    }

    /// Moves toward the sharpness that expects the true classes' scores to add up to `total`.
    fn sharpen(&mut self, guesses: &[Guess], total: f64) {
        let (mut expected, mut variance) = (0.0, f64::EPSILON);
        for guess in guesses {
            let prior = self.prior(guess);
            let moment = |power| -> f64 {
                zip(&prior, &guess.0)
                    .map(|(chance, it)| chance * f64::from(it.score).powi(power))
                    .sum()
            };
            expected += moment(1);
            variance += (moment(2) - moment(1).powi(2)).max(0.0);
        }
        let (least, most) = (self.sharpness / 2.0, (2.0 * self.sharpness).min(MOST_SHARPNESS));
        self.sharpness = (self.sharpness + (total - expected) / variance).clamp(least, most);
    }
}

/// The confusion matrix in which a `share` of each class is spread evenly over the others.
fn even_noise(classes: usize, share: f64) -> Vec<Vec<f64>> {
    let chance = |is_own| if is_own { 1.0 - share } else { share / (classes - 1) as f64 };
    (0..classes).map(|class| (0..classes).map(|label| chance(label == class)).collect()).collect()
}

fn normalised(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let weights = Vec::from_iter(weights);
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}
