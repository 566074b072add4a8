//! Outliers among images that have labels.

use std::iter::zip;

use rwgan_data::Labels;

use super::{Detection, Finding, detect, renumber};
use crate::labels::{Described, check_with};
use crate::{Appearance, Doubt, FEWEST_IMAGES, Result, Words};

/// As [`detect`], where an image must also belong to its class. A class may be unlike all the
/// others, unless there are `trusted` images and none is like it.
///
/// What is foreign to the whole set goes first, then wrong labels, and then the outliers of each
/// class on its own.
///
/// # Panics
/// As [`detect`], or unless each image has one label.
pub fn detect_by_class(
    images: &Appearance,
    labels: &Labels,
    trusted: Option<&Appearance>,
) -> Result<Detection> {
    detect_by_class_in(images, None, labels, trusted)
}

/// As [`detect_by_class`], with how SigLIP has seen the images, if there are words.
pub(crate) fn detect_by_class_in(
    images: &Appearance,
    words: Option<(&Appearance, &Words)>,
    labels: &Labels,
    trusted: Option<&Appearance>,
) -> Result<Detection> {
    let Detection { mut findings, mut groups, doubt } = detect(images, trusted)?;
    if trusted.is_none() {
        labels.members().iter().for_each(|members| spare_if_distinct(members, &mut findings));
    }

    let native = Vec::from_iter((0..images.len()).filter(|&it| !findings[it].is_outlier()));
    let labels = labels.select(native.iter().copied());
    let described =
        words.map(|(seen, words)| Described { images: seen.view(0), names: &words.classes });
    let checks = check_with(images, described.as_ref(), &native, &labels);
    for mut places in labels.members() {
        places.retain(|&place| checks[place].suggested.is_none());
        if places.len() >= FEWEST_IMAGES {
            let members = Vec::from_iter(places.into_iter().map(|place| native[place]));
            let own = detect(&images.select(&members), None)?;
            for (image, finding) in zip(members, own.findings) {
                findings[image] =
                    Finding { group: finding.group.map(|it| groups.len() + it), ..finding };
            }
            groups.extend(own.groups);
        }
    }
    for (image, check) in zip(native, checks) {
        findings[image] = findings[image].with_label(check);
    }
    let groups = renumber(&groups, &mut findings);
    // Two kinds of images may well be two classes.
    Ok(Detection { findings, groups, doubt: doubt.filter(|&doubt| doubt != Doubt::TwoKinds) })
}

/// If most of a class is far from the other images, that is what the class looks like.
fn spare_if_distinct(members: &[usize], findings: &mut [Finding]) {
    let marked = members.iter().filter(|&&image| findings[image].is_outlier()).count();
    if 2 * marked > members.len() {
        members.iter().for_each(|&image| findings[image] = Finding::default());
    }
}
