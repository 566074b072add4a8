//! Weighted logistic regression with a ridge penalty, by Newton's method.

use std::iter::zip;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

const MOST_ITERATIONS: usize = 30;
/// The most that a logit moves in one iteration. A full step can overshoot for good.
const LONGEST_STEP: f64 = 3.0;
const TOLERANCE: f64 = 1e-2;
/// The intercept's share of the penalty. It needs some for examples that are all of one kind.
const INTERCEPT_PENALTY: f64 = 0.05;

/// One image to learn from.
pub(crate) struct Example {
    pub(crate) features: Vec<f32>,
    /// What is added to its logit.
    pub(crate) offset: f32,
    pub(crate) is_outlier: bool,
    pub(crate) weight: f32,
}

/// A coefficient for each feature, and then the intercept.
pub(crate) struct Logistic(Vec<f32>);

impl Logistic {
    /// Minimises the weighted log loss plus `penalty / 2` times the squared coefficients.
    pub(crate) fn fit(examples: &[Example], penalty: f64) -> Self {
        let last = examples.first().map_or(0, |example| example.features.len());
        let x = Mat::from_fn(last + 1, examples.len(), |at, example| {
            examples[example].features.get(at).map_or(1.0, |&value| f64::from(value))
        });
        let penalty = |at| if at == last { INTERCEPT_PENALTY * penalty } else { penalty };
        let mut theta = Mat::<f64>::zeros(last + 1, 1);
        for _ in 0..MOST_ITERATIONS {
            let logits = x.transpose() * &theta;
            let chance = |it: usize| sigmoid(logits[(it, 0)] as f32 + examples[it].offset);
            let error =
                |it: usize| examples[it].weight * (chance(it) - f32::from(examples[it].is_outlier));
            let curvatures = Vec::from_iter(
                (0..examples.len()).map(|it| examples[it].weight * chance(it) * (1.0 - chance(it))),
            );
            let mut gradient = &x * Mat::from_fn(examples.len(), 1, |it, _| f64::from(error(it)));
            let bent = Mat::from_fn(last + 1, examples.len(), |at, it| {
                x[(at, it)] * f64::from(curvatures[it])
            });
            let mut hessian = bent * x.transpose();
            for at in 0..=last {
                gradient[(at, 0)] += penalty(at) * theta[(at, 0)];
                hessian[(at, at)] += penalty(at);
            }
            let step =
                hessian.llt(Side::Lower).expect("the penalty makes it definite").solve(gradient);
            let length = (x.transpose() * &step).norm_max();
            theta -= step / (length / LONGEST_STEP).max(1.0);
            if length < TOLERANCE {
                break;
            }
        }
        Self(theta.col(0).iter().map(|&value| value as f32).collect())
    }

    /// The logit for these features, without any offset.
    pub(crate) fn logit(&self, features: impl IntoIterator<Item = f32>) -> f32 {
        let (intercept, coefficients) = self.0.split_last().expect("there is an intercept");
        intercept + zip(coefficients, features).map(|(a, b)| a * b).sum::<f32>()
    }
}

pub(crate) fn sigmoid(logit: f32) -> f32 {
    (1.0 + (-logit).exp()).recip()
}

#[cfg(test)]
mod tests {
    use super::{Example, Logistic};

    /// From `scripts/fixtures/logistic.py`, which minimises the same loss with SciPy.
    const EXPECTED: [f32; 4] = [3.448, -2.8487, -1.6967, -1.2598];

    #[test]
    fn the_fit_is_the_minimum_of_the_loss() {
        let example = |it: u8| Example {
            features: (1..=3).map(|at| f32::from(3 * it + at).powi(2).sin()).collect(),
            offset: f32::from(it) - 6.0,
            is_outlier: it.is_multiple_of(3),
            weight: 1.0 / f32::from(1 + it % 2),
        };
        let Logistic(fitted) = Logistic::fit(&Vec::from_iter((0..12).map(example)), 0.1);
        assert!(fitted.iter().zip(EXPECTED).all(|(a, b)| (a - b).abs() < 1e-3), "{fitted:?}");
    }
}
