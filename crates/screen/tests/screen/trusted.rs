//! With images that are known to belong.

use rwgan_screen::{Detection, Error, Reason, detect};

use crate::detection::{appearance, assert_all, marked};
use crate::made_up::Cloud;

fn detected(clouds: &[Cloud], trusted: &[Cloud]) -> Detection {
    detect(&appearance(clouds, 0), Some(&appearance(trusted, 1))).unwrap()
}

#[test]
fn a_near_group_is_marked_unless_some_of_it_is_trusted() {
    let clouds = [Cloud::body(400), Cloud::tight(60, 0.7)];
    assert_eq!(marked(&detect(&appearance(&clouds, 0), None).unwrap()), [0; 0]);
    assert_eq!(marked(&detected(&clouds, &[Cloud::body(100)])), Vec::from_iter(400..460));
    assert_eq!(marked(&detected(&clouds, &[Cloud::body(90), Cloud::tight(10, 0.7)])), [0; 0]);
}

#[test]
fn the_trusted_kind_stays_even_as_a_minority() {
    let clouds = [Cloud::body(100), Cloud { count: 300, offset: 3.0, spread: 1.0 }];
    let detection = detected(&clouds, &[Cloud::body(50)]);
    assert_eq!((marked(&detection), detection.doubt), (Vec::from_iter(100..400), None));
    assert_all(&detection, 100..400, Reason::FarGroup, Some(0));
}

#[test]
fn a_wide_fringe_that_no_trusted_image_reaches_is_marked() {
    let fringe = Cloud { count: 100, offset: 0.0, spread: 1.6 };
    let detection = detected(&[Cloud::body(400), fringe], &[Cloud::body(100)]);
    let is_unlike = |&image: &usize| detection.findings[image].reason == Reason::UnlikeTrusted;
    let (lost, found): (Vec<_>, Vec<_>) = marked(&detection).into_iter().partition(|&it| it < 400);
    assert!(lost.len() <= 8, "{lost:?}");
    assert!(found.into_iter().filter(is_unlike).count() >= 50);
}

#[test]
fn a_handful_of_trusted_images_is_refused() {
    let [images, trusted] = [100, 9].map(|count| appearance(&[Cloud::body(count)], 0));
    assert!(matches!(detect(&images, Some(&trusted)), Err(Error::TooFewTrusted(9))));
}
