//! With no hints.

use std::f32::consts::TAU;
use std::ops::Range;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rwgan_features::Features;
use rwgan_screen::{Appearance, Detection, Doubt, Reason, detect};

use crate::made_up::{Cloud, features};

pub fn appearance(clouds: &[Cloud], seed: u64) -> Appearance {
    Appearance::new([features(clouds, 32, seed)])
}

fn detected(clouds: &[Cloud]) -> Detection {
    detect(&appearance(clouds, 0), None).unwrap()
}

pub fn marked(detection: &Detection) -> Vec<usize> {
    (0..detection.findings.len()).filter(|&image| detection.findings[image].score > 1.0).collect()
}

#[track_caller]
pub fn assert_all(found: &Detection, images: Range<usize>, reason: Reason, group: Option<usize>) {
    for finding in &found.findings[images] {
        assert_eq!((finding.reason, finding.group), (reason, group));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(0),
        ..Default::default()
    })]

    #[test]
    fn a_far_cloud_is_marked_whatever_its_size_and_spread(
        count in 0..130usize,
        offset in 1.4..4.0f32,
        spread in 0.05..1.5f32,
        seed: u64,
    ) {
        let clouds = [Cloud::body(300), Cloud { count, offset, spread }];
        let detection = detect(&appearance(&clouds, seed), None).unwrap();
        prop_assert_eq!(marked(&detection), Vec::from_iter(300..300 + count));
        prop_assert_eq!(detection.doubt, None);
    }
}

#[test]
fn far_groups_are_marked_and_a_near_one_is_only_shown() {
    let [near, small, large, lone] =
        [(30, 0.65), (12, 2.0), (60, 1.5), (1, 2.0)].map(|(count, at)| Cloud::tight(count, at));
    let detection = detected(&[Cloud::body(400), near, small, large, lone]);
    assert_eq!(marked(&detection), Vec::from_iter(430..503));
    assert_all(&detection, 0..400, Reason::Typical, None);
    assert_all(&detection, 400..430, Reason::NearGroup, Some(2));
    assert_all(&detection, 430..442, Reason::FarGroup, Some(1));
    assert_all(&detection, 442..502, Reason::FarGroup, Some(0));
    assert_all(&detection, 502..503, Reason::Far, None);
}

#[test]
fn a_tight_minority_does_not_take_the_place_of_the_majority() {
    let detection = detected(&[Cloud::body(300), Cloud::tight(200, 2.0)]);
    assert_eq!(marked(&detection), Vec::from_iter(300..500));
}

#[test]
fn an_image_that_is_foreign_in_one_view_is_foreign() {
    let hidden = features(&[Cloud::body(340)], 32, 1);
    let plain = features(&[Cloud::body(300), Cloud::tight(40, 1.5)], 32, 2);
    let both = Appearance::new([hidden, plain]);
    assert_eq!(marked(&detect(&both, None).unwrap()), Vec::from_iter(300..340));
    assert_eq!(marked(&detect(&both.weighted(&[1.0, 0.5]), None).unwrap()), [0; 0]);
}

#[test]
fn of_two_halves_neither_is_marked() {
    for spread in [0.3, 1.0] {
        let detection = detected(&[Cloud::body(200), Cloud { count: 200, offset: 3.0, spread }]);
        assert_eq!((marked(&detection), detection.doubt), (vec![], Some(Doubt::TwoKinds)));
        let groups = [0, 200].map(|image| detection.findings[image].group);
        assert_ne!(groups[0], groups[1], "the page must offer a choice");
    }
}

#[test]
fn too_few_images_are_not_compared() {
    let detection = detected(&[Cloud::body(4), Cloud::tight(1, 5.0)]);
    assert_eq!((marked(&detection), detection.doubt), (vec![], Some(Doubt::TooFew(5))));
}

#[test]
fn identical_features_are_all_typical() {
    for value in [0.0, 1.0] {
        let same = Appearance::new([Features::new(4, vec![value; 200])]);
        assert_eq!(marked(&detect(&same, None).unwrap()), [0; 0]);
    }
}

#[test]
fn a_group_that_the_reference_sample_misses_is_found_in_a_large_set() {
    // Each of the six is too near to be marked alone.
    let faint = Cloud { count: 6, offset: 0.93, spread: 0.02 };
    let detection = detected(&[Cloud::body(15_000), Cloud::tight(1000, 2.0), faint]);
    assert_eq!(marked(&detection), Vec::from_iter(15_000..16_006));
    assert_all(&detection, 15_000..16_000, Reason::FarGroup, Some(0));
    assert_all(&detection, 16_000..16_006, Reason::FarGroup, Some(1));
}

/// Directions that range over the whole sphere, as the features of varied photos do: `counts[0]`
/// around a great circle, and then classes that are at right angles to it and to each other.
fn unrelated(counts: &[usize]) -> Features {
    let (mut random, dimensions) = (ChaCha8Rng::seed_from_u64(0), 256);
    let mut values = Vec::new();
    for (class, &count) in counts.iter().enumerate() {
        for _ in 0..count {
            let mut point: Vec<f32> =
                (0..dimensions).map(|_| random.random_range(-0.08..0.08)).collect();
            match class {
                0 => (point[0], point[1]) = random.random_range(0.0..TAU).sin_cos(),
                _ => point[1 + class] = 1.0,
            }
            values.extend(point);
        }
    }
    Features::new(dimensions, values)
}

#[test]
fn an_unrelated_class_is_foreign_to_a_varied_set_but_not_among_its_like() {
    // The weight is that of the subject, which is the view where real photos are unrelated.
    let subjects = |counts: &[usize]| Appearance::new([unrelated(counts)]).weighted(&[0.92]);
    let detected = |counts: &[usize]| detect(&subjects(counts), None).unwrap();
    assert_eq!(marked(&detected(&[500, 50])), Vec::from_iter(500..550));
    let classes = detected(&[50; 10]);
    assert_eq!((marked(&classes), classes.doubt), (vec![], None));
}
