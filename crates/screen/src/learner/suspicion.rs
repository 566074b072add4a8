//! How suspect each image is before any answer: by a description, by trusted images, or else by
//! how unusual it is.

use std::iter::zip;

use rwgan_features::Features;

use super::logistic::{Example, Logistic};
use super::space::Space;
use crate::statistics::{dot, mean, median, ranked, spaced};

/// The share of a normal distribution that lies more than one deviation below its median.
const ONE_DEVIATION_BELOW: f32 = 0.1587;
/// Beyond so many deviations, an image has no part in the scale.
const OUTLYING: f32 = 3.0;
/// An image does not fit a description beyond at least so many deviations. If the images out there
/// lie very far, the cut rises to this share of their mean.
pub(super) const WORD_CUT: f32 = 2.75;
const OF_THE_WAY: f32 = 0.4;
/// With less than this share beyond that, the scores show no gap, and only a wide one counts.
const LEAST_BEYOND: f32 = 0.04;
const LONE_WORD_CUT: f32 = 4.5;
/// With more than this, the description may as well divide the wanted images.
const MOST_BEYOND: f32 = 0.4;
/// Images of a smaller side look alike to SigLIP for their blur.
const SMALLEST_SIDE: usize = 64;

const FOLDS: usize = 5;
const MOST_COMPARED: usize = 1000;
/// One in so many trusted images may lie beyond the cut.
const TRUSTED_PART: usize = 100;
/// The cut holds only if so many times more of the set lie beyond it than would of a clean one.
const SIGNIFICANT: f32 = 3.0;

/// What is known of each image before any answer.
pub(crate) struct Suspicion {
    /// In deviations above the median.
    pub(super) scores: Vec<f32>,
    pub(crate) basis: Basis,
    /// The score beyond which an image is an outlier, if the scores can be trusted that far.
    pub(crate) cut: Option<f32>,
}

/// How badly an image fits a description.
pub(crate) struct Misfit {
    pub(crate) value: f32,
    /// Whether it fits too well to be marked, even if all the others fit better.
    pub(crate) is_excused: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Basis {
    Typicality,
    Trusted,
    Words,
}

impl Suspicion {
    /// By the distance from the mean of the first `count` images' `features`.
    pub(crate) fn by_typicality(space: &Space, features: &Features, count: usize) -> Self {
        let centre = mean(features, &Vec::from_iter(0..count));
        let centre = Vec::from_iter(centre.into_iter().map(|value| value as f32));
        let distances = Vec::from_iter(features.rows().map(|row| -dot(row, &centre)));
        Self {
            scores: in_deviations(&space.smoothed(&distances), count),
            basis: Basis::Typicality,
            cut: None,
        }
    }

    /// By the `misfits` with a description, which SigLIP found in images of this `side`.
    pub(crate) fn by_words(space: &Space, misfits: &[Misfit], count: usize, side: usize) -> Self {
        let values = Vec::from_iter(misfits.iter().map(|it| it.value));
        let mut scores = in_deviations(&space.smoothed(&values), count);
        for (score, _) in zip(&mut scores, misfits).filter(|(_, it)| it.is_excused) {
            *score = score.min(WORD_CUT - 0.5);
        }
        let cut = (0..10).fold(WORD_CUT, |cut, _| {
            let beyond = Vec::from_iter(scores[..count].iter().copied().filter(|&it| it > cut));
            cut.max(OF_THE_WAY * beyond.iter().sum::<f32>() / beyond.len().max(1) as f32)
        });
        let cut = match share_beyond(&scores[..count], cut) {
            _ if side < SMALLEST_SIDE => None,
            ..LEAST_BEYOND => Some(cut.max(LONE_WORD_CUT)),
            ..MOST_BEYOND => Some(cut),
            _ => None,
        };
        Self { scores, basis: Basis::Words, cut }
    }

    /// By a fit that tells the `others` of the first `count` images from the `trusted` ones. Each of
    /// those is scored by a fit without it, and so shows how high a wanted image can score.
    pub(crate) fn by_trust(
        space: &Space,
        count: usize,
        others: &[usize],
        trusted: &[usize],
    ) -> Self {
        let [trusted, others] =
            [trusted, others].map(|it| Vec::from_iter(spaced(it, MOST_COMPARED)));
        let (mut logits, mut held_out) = (vec![0.0; space.points.len()], Vec::new());
        for fold in 0..FOLDS {
            let example = |&image: &usize, is_outlier, weight| Example {
                features: space.points.row(image).into(),
                offset: 0.0,
                is_outlier,
                weight,
            };
            let (unseen, seen): (Vec<_>, Vec<_>) =
                trusted.iter().enumerate().partition(|(place, _)| place % FOLDS == fold);
            let weight = seen.len() as f32 / others.len() as f32;
            let kept = seen.iter().map(|(_, image)| example(image, false, 1.0));
            let examples = kept.chain(others.iter().map(|image| example(image, true, weight)));
            let fit = Logistic::fit(&Vec::from_iter(examples), 0.5);
            let logit = |image| fit.logit(space.points.row(image).iter().copied());
            logits
                .iter_mut()
                .enumerate()
                .for_each(|(image, sum)| *sum += logit(image) / FOLDS as f32);
            held_out.extend(unseen.into_iter().map(|(_, &image)| logit(image)));
        }
        let allowed = trusted.len() / TRUSTED_PART;
        logits.push(ranked(held_out, trusted.len() - 1 - allowed));
        let mut scores = in_deviations(&logits, count);
        let by_chance = (allowed + 1) as f32 / (trusted.len() + 1) as f32;
        let cut = scores
            .pop()
            .filter(|&cut| share_beyond(&scores[..count], cut) > SIGNIFICANT * by_chance);
        Self { scores, basis: Basis::Trusted, cut }
    }

    /// Whether a description was given, and shows no gap that many images lie beyond.
    pub(crate) fn words_are_unclear(&self) -> bool {
        let shows_gap = |cut| share_beyond(&self.scores, cut) >= LEAST_BEYOND;
        self.basis == Basis::Words && !self.cut.is_some_and(shows_gap)
    }
}

fn share_beyond(scores: &[f32], cut: f32) -> f32 {
    scores.iter().filter(|&&score| score > cut).count() as f32 / scores.len() as f32
}

/// `values` in deviations above the median of the first `count`. Outliers widen the upper half, so
/// the lower one gives the scale, and it is measured again without them.
fn in_deviations(values: &[f32], count: usize) -> Vec<f32> {
    let (mut middle, mut deviation) = (0.0, f32::INFINITY);
    for _ in 0..5 {
        let usual = values[..count].iter().filter(|&value| (value - middle) / deviation < OUTLYING);
        let usual = Vec::from_iter(usual.copied());
        let rank = (ONE_DEVIATION_BELOW * usual.len() as f32) as usize;
        middle = median(usual.iter().copied());
        deviation = (middle - ranked(usual, rank)).max(1e-6);
    }
    values.iter().map(|value| (value - middle) / deviation).collect()
}
