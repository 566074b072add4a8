//! With labels.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rwgan_data::{ImageDims, Labels, Loader, Source};
use rwgan_screen::{Detection, Reason, check_labels_in_pixels, detect, detect_by_class};

use crate::detection::{appearance, marked};
use crate::made_up::Cloud;

fn class(count: usize, offset: f32) -> Cloud {
    Cloud { count, offset, spread: 1.0 }
}

/// The cloud of each point.
fn truth(clouds: &[Cloud]) -> Vec<usize> {
    clouds.iter().enumerate().flat_map(|(class, cloud)| vec![class; cloud.count]).collect()
}

fn detected(clouds: &[Cloud], classes: &[usize], seed: u64) -> Detection {
    let labels = Labels::new(["a", "b", "c", "d"].map(String::from), classes.iter().copied());
    detect_by_class(&appearance(clouds, seed), &labels, None).unwrap()
}

fn suggestions(detection: &Detection) -> Vec<(usize, usize)> {
    let findings = detection.findings.iter().enumerate();
    findings.filter_map(|(image, finding)| Some((image, finding.suggested?))).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(0), ..Default::default() })]

    #[test]
    fn wrong_labels_are_found_and_mended(every in 4..40_usize, in_pairs: bool, seed: u64) {
        let clouds = [class(150, 0.8), class(100, 0.8), class(200, 0.8)];
        let (truth, mut given) = (truth(&clouds), truth(&clouds));
        let wrong = Vec::from_iter((0..truth.len()).step_by(every));
        for (turn, &image) in wrong.iter().enumerate() {
            given[image] = (truth[image] + if in_pairs { 1 } else { 1 + turn % 2 }) % 3;
        }
        let detection = detected(&clouds, &given, seed);
        let expected = Vec::from_iter(wrong.iter().map(|&image| (image, truth[image])));
        prop_assert_eq!(suggestions(&detection), expected);
        prop_assert_eq!(marked(&detection), wrong);
    }
}

#[test]
fn a_small_class_may_be_unlike_all_the_others() {
    for count in [3, 30] {
        let clouds = [class(300, 0.5), class(300, 0.5), class(count, 4.0)];
        assert_eq!(marked(&detect(&appearance(&clouds, 0), None).unwrap()).len(), count);
        assert_eq!(marked(&detected(&clouds, &truth(&clouds), 0)), [0; 0]);
    }
}

#[test]
fn foreign_images_under_any_label_are_not_called_mislabelled() {
    let clouds = [class(200, 0.8), class(200, 0.8), Cloud::tight(40, 4.0)];
    let mut given = truth(&clouds);
    (400..440).for_each(|image| given[image] = image % 2);
    let detection = detected(&clouds, &given, 0);
    assert_eq!(marked(&detection), Vec::from_iter(400..440));
    assert!(detection.findings[400..].iter().all(|it| it.reason == Reason::FarGroup));
}

#[test]
fn an_outlier_of_a_narrow_class_is_found_though_the_set_is_wide() {
    let clouds = [class(300, 0.0), Cloud::tight(200, 0.5), Cloud::tight(12, 0.5)];
    let given = Vec::from_iter(truth(&clouds).into_iter().map(|class| class.min(1)));
    assert_eq!(marked(&detect(&appearance(&clouds, 0), None).unwrap()), [0; 0]);
    assert_eq!(marked(&detected(&clouds, &given, 0)), Vec::from_iter(500..512));
}

#[test]
fn a_class_that_looks_like_another_keeps_its_labels() {
    let clouds = [class(400, 0.8), class(300, 0.8)];
    let mut given = truth(&clouds);
    (0..400).step_by(10).for_each(|image| given[image] = 2);
    assert_eq!(suggestions(&detected(&clouds, &given, 0)), []);
}

#[test]
fn wrong_labels_of_digits_show_in_their_pixels() {
    let cache = tempfile::tempdir().unwrap();
    let loader = Loader::default().cache(cache.path()).labels(true);
    let digits = loader.mix(&Source::Mnist10k, &[], ImageDims::square(28, 1), 0).unwrap();
    let digits = digits.without(&Vec::from_iter(0..9000));
    let right = digits.labels().unwrap().clone();
    let given = right.classes().iter().enumerate();
    let given =
        given.map(|(at, class)| if at % 5 == 0 { (class + 1 + at % 9) % 10 } else { *class });
    let checks = check_labels_in_pixels(&digits.with_labels(Labels::new(right.names(), given)));
    let marked = (0..1000).filter(|&image| checks[image].suggested.is_some());
    let (found, lost): (Vec<_>, Vec<_>) = marked.partition(|image| image % 5 == 0);
    assert!(found.len() >= 175 && lost.len() <= 25, "{} found, {} lost", found.len(), lost.len());
}
