//! Wrong labels. `docs/method.md` explains the method.
//!
//! 1. A linear [`probe`] scores each class for each image, without seeing that image's own label.
//! 2. A model of the label [`noise`] turns those scores into the chance that the label is wrong.

mod noise;
mod patterns;
mod probe;

use std::iter::zip;

use rwgan_data::{Labels, Mixture};

use crate::{Appearance, FEWEST_IMAGES};

/// The probe's penalty in pretrained features, and in random ones, whose finer directions count.
const PRETRAINED_PENALTY: f64 = 2.0;
const PATTERN_PENALTY: f64 = 0.3;
/// The probe must pick a class for one in so many of its images, or it cannot see that class.
const RECOGNISED_PART: usize = 10;

/// What the other images say about the label of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LabelCheck {
    /// The chance that it is wrong.
    pub chance: f32,
    /// The class to give it instead, if that chance is above a half.
    pub suggested: Option<usize>,
}

/// Checks each of the `labels` of `images` against the others.
///
/// Nothing is said against a class of fewer than 20 images, or one that the features do not show.
///
/// # Panics
/// Unless each image has one label.
pub fn check_labels(images: &Appearance, labels: &Labels) -> Vec<LabelCheck> {
    check(images, labels, PRETRAINED_PENALTY)
}

/// As [`check_labels`], with no pretrained network. It is nearly as good on simple images such as
/// digits, and far worse on photos. Images without labels get no checks.
pub fn check_labels_in_pixels(images: &Mixture) -> Vec<LabelCheck> {
    let in_patterns = |labels| check(&patterns::appearance(images), labels, PATTERN_PENALTY);
    images.labels().map(in_patterns).unwrap_or_default()
}

fn check(images: &Appearance, labels: &Labels, penalty: f64) -> Vec<LabelCheck> {
    assert_eq!(images.len(), labels.classes().len(), "each image needs one label");
    let mut checks = vec![LabelCheck::default(); images.len()];
    let Some(guesses) = probe::guesses(images, labels, penalty) else { return checks };
    let model = noise::Model::fit(&guesses, labels.names().len());
    for members in labels.members().iter().filter(|members| members.len() >= FEWEST_IMAGES) {
        let recognised = members.iter().filter(|&&image| guesses[image].agrees()).count();
        if RECOGNISED_PART * recognised < members.len() {
            continue;
        }
        for &image in members {
            let chances = model.posterior(&guesses[image]);
            let rivals = zip(&guesses[image].0, &chances).skip(1);
            let likeliest = rivals.max_by(|a, b| a.1.total_cmp(b.1)).map(|(it, _)| it.class);
            let chance = 1.0 - chances[0] as f32;
            checks[image] = LabelCheck { chance, suggested: likeliest.filter(|_| chance > 0.5) };
        }
    }
    checks
}
