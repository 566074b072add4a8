//! The learner on made-up features, in which the outliers overlap the rest.

use std::collections::BTreeMap;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rwgan_features::Features;

use super::{Learner, Misfit, Space, Suspicion};
use crate::Appearance;

const COUNT: usize = 500;
const DIMENSIONS: usize = 24;

fn is_outlier(image: usize) -> bool {
    image < COUNT && image.is_multiple_of(5)
}

fn normal(random: &mut ChaCha8Rng) -> f32 {
    (0..12).map(|_| random.random::<f32>()).sum::<f32>() - 6.0
}

/// Outliers are `shift` deviations off in one direction. Any points past `COUNT` are trusted.
fn learner(
    shift: f32,
    trusted: usize,
    suspect: impl Fn(&Space, &Features) -> Suspicion,
) -> Learner {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let value = |at: usize| match at % DIMENSIONS {
        0 => 30.0,
        1 if is_outlier(at / DIMENSIONS) => shift + normal(&mut random),
        _ => normal(&mut random),
    };
    let values = (0..(COUNT + trusted) * DIMENSIONS).map(value).collect();
    let images = Appearance::new([Features::new(DIMENSIONS, values)]);
    let space = Space::of(&[(images.view(0), 1.0)]);
    let suspicion = suspect(&space, images.view(0));
    Learner { space, suspicion, count: COUNT }
}

/// The shares of the outliers and of the others that are marked.
fn marked(logits: &[f32]) -> [f32; 2] {
    [true, false].map(|kind| {
        let images = Vec::from_iter((0..COUNT).filter(|&image| is_outlier(image) == kind));
        images.iter().filter(|&&image| logits[image] > 0.0).count() as f32 / images.len() as f32
    })
}

/// The same after 60 of its own questions, of which those at `wrong` are answered wrongly.
fn after_answers(wrong: &[usize]) -> [f32; 2] {
    let learner = learner(5.0, 0, |space, it| Suspicion::by_typicality(space, it, COUNT));
    let mut answers = BTreeMap::new();
    assert!(learner.logits(&answers).is_none());
    for round in 1..=6 {
        let open = (0..COUNT).filter(|image| !answers.contains_key(image)).collect();
        for image in learner.questions(open, learner.logits(&answers).as_deref(), 10) {
            answers.insert(image, is_outlier(image) != wrong.contains(&answers.len()));
        }
        assert_eq!(answers.len(), 10 * round);
    }
    marked(&learner.logits(&answers).unwrap())
}

#[test]
fn answers_find_the_outliers_even_if_a_few_are_wrong() {
    for wrong in [&[][..], &[2, 17, 41]] {
        let [found, lost] = after_answers(wrong);
        assert!(found > 0.9 && lost < 0.02, "{wrong:?}: {found}, {lost}");
    }
}

#[test]
fn rejections_alone_do_not_take_the_rest_with_them() {
    let learner = learner(5.0, 0, |space, it| Suspicion::by_typicality(space, it, COUNT));
    let rejecting = |images: &[usize]| {
        marked(&learner.logits(&images.iter().map(|&image| (image, true)).collect()).unwrap())
    };
    assert!(matches!(rejecting(&[1, 2, 3]), [_, 0.0..0.02]));
    assert!(matches!(rejecting(&Vec::from_iter((0..200).step_by(5))), [0.8..=1.0, 0.0..0.02]));
}

#[test]
fn words_cut_only_at_a_gap_in_images_that_are_large_enough() {
    let with_words = |shift: f32, side, is_excused| {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let misfit = |image| Misfit {
            value: normal(&mut random) + if is_outlier(image) { shift } else { 0.0 },
            is_excused,
        };
        let misfits = Vec::from_iter((0..COUNT).map(misfit));
        let learner =
            learner(shift, 0, |space, _| Suspicion::by_words(space, &misfits, COUNT, side));
        (
            learner.suspicion.words_are_unclear(),
            learner.logits(&BTreeMap::new()).map(|it| marked(&it)),
        )
    };
    assert!(matches!(with_words(8.0, 128, false), (false, Some([0.95..=1.0, 0.0..0.02]))));
    assert_eq!(with_words(0.0, 128, false), (true, Some([0.0, 0.0])));
    assert_eq!(with_words(8.0, 128, true), (true, Some([0.0, 0.0])));
    assert_eq!(with_words(8.0, 32, false), (true, None));
}

#[test]
fn trusted_images_mark_what_they_lack_and_nothing_in_a_clean_set() {
    let (others, trusted) = (Vec::from_iter(0..COUNT), Vec::from_iter(COUNT..COUNT + 100));
    let with_trust = |shift| {
        let learner =
            learner(shift, 100, |it, _| Suspicion::by_trust(it, COUNT, &others, &trusted));
        learner.logits(&BTreeMap::new()).map(|logits| marked(&logits))
    };
    assert!(matches!(with_trust(8.0), Some([0.5..=1.0, 0.0..0.02])));
    assert_eq!(with_trust(0.0), None);
}
