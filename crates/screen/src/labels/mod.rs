//! Wrong labels. `docs/method.md` explains the method.
//!
//! 1. A linear [`probe`] scores each class for each image, without seeing that image's own label.
//!    With SigLIP, the classes' [`names`] add to those scores.
//! 2. A model of the label [`noise`] turns those scores into the chance that the label is wrong.

mod names;
mod noise;
mod patterns;
mod probe;

use std::iter::zip;
use std::ops::Range;

use rwgan_data::{Labels, Mixture};

pub(crate) use self::names::Described;
use self::probe::Guess;
use crate::{Appearance, FEWEST_IMAGES};

/// The probe's penalty in pretrained features, and in random ones, whose finer directions count.
const PRETRAINED_PENALTY: f64 = 2.0;
const PATTERN_PENALTY: f64 = 0.3;
/// The model of the noise takes mistakes to be blind, but people's fall on ambiguous images, where it
/// misses a third of them. So as the share that it expects rises through this range, the odds of
/// every mistake are multiplied by up to so much.
const NOISY: Range<f32> = 0.03..0.1;
const HUMAN_ODDS: f32 = 4.0;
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
    /// That class, whatever the chance.
    pub(crate) likeliest: Option<usize>,
}

impl LabelCheck {
    fn new(chance: f32, likeliest: Option<usize>) -> Self {
        Self { chance, suggested: likeliest.filter(|_| chance > 0.5), likeliest }
    }

    pub(crate) fn with_odds_times(self, factor: f32) -> Self {
        let wrong = factor * self.chance;
        Self::new(wrong / (wrong + 1.0 - self.chance), self.likeliest)
    }
}

/// Checks the label of each of the `chosen` images against the others.
///
/// Nothing is said against a class of fewer than 20 images, or one that the features do not show.
///
/// If the images are `described`, what SigLIP makes of them and of the classes counts too.
pub(crate) fn check_with(
    images: &Appearance,
    described: Option<&Described>,
    chosen: &[usize],
    labels: &Labels,
) -> Vec<LabelCheck> {
    let views = Vec::from_iter(images.views().chain(described.map(|it| it.images)));
    let bonus = described.map(|it| it.bonus(chosen, labels));
    let bonus = |image, class| bonus.as_ref().map_or(0.0, |bonus| bonus(image, class));
    let guesses = probe::guesses(&views, chosen, labels, PRETRAINED_PENALTY, bonus);
    let checks = check(guesses, labels);
    let noise = checks.iter().map(|it| it.chance).sum::<f32>() / checks.len() as f32;
    let rise = ((noise - NOISY.start) / (NOISY.end - NOISY.start)).clamp(0.0, 1.0);
    checks.into_iter().map(|it| it.with_odds_times(1.0 + (HUMAN_ODDS - 1.0) * rise)).collect()
}

/// Checks each label against the others, with no pretrained network. It is nearly as good as with one on simple images such as
/// digits, and far worse on photos. Images without labels get no checks.
pub fn check_labels_in_pixels(images: &Mixture) -> Vec<LabelCheck> {
    let in_patterns = |labels| {
        let (seen, all) = (patterns::appearance(images), Vec::from_iter(0..images.len()));
        check(probe::guesses(&[seen.view(0)], &all, labels, PATTERN_PENALTY, |_, _| 0.0), labels)
    };
    images.labels().map(in_patterns).unwrap_or_default()
}

fn check(guesses: Option<Vec<Guess>>, labels: &Labels) -> Vec<LabelCheck> {
    let mut checks = vec![LabelCheck::default(); labels.classes().len()];
    let Some(guesses) = guesses else { return checks };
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
            checks[image] = LabelCheck::new(1.0 - chances[0] as f32, likeliest);
        }
    }
    checks
}
