//! Masks, depth maps and thumbnails: image files that belong to a photo, and are not one.
//!
//! A companion is named as its photo is, apart from a word such as `mask`: `7_mask.png` beside
//! `7.jpg`, or `masks/7.png` beside `images/7.jpg`. So `with_mask/7.jpg` is a photo.

use std::collections::{HashMap, HashSet};

use rwgan_base::text::shown;

use super::words;
use crate::source::tree::Entry;

#[rustfmt::skip]
const COMPANION_WORDS: [&str; 24] = [
    "mask", "masklabel", "seg", "segmentation", "segm", "annotation", "anno", "label", "labelid",
    "gt", "groundtruth", "trimap", "matte", "alpha", "superpixel", "depth", "depthmap", "disparity",
    "disp", "normals", "normalmap", "thumb", "thumbnail", "tn",
];

/// Words that a photo or its companion may have without the other.
#[rustfmt::skip]
const NEUTRAL_WORDS: [&str; 17] = [
    "image", "img", "jpegimage", "photo", "picture", "rgb", "color", "colour", "original", "full",
    "input", "sat", "map", "class", "object", "ground", "truth",
];

/// Removes the companions from `files`, and says so if there are any. In a tar archive, WebDataset's
/// `7.anything.png` beside `7.jpg` is one too.
pub(super) fn remove(files: &mut Vec<Entry>, is_tar: bool) -> Option<String> {
    let stems = Vec::from_iter(files.iter().map(Entry::stem));
    let keys = Vec::from_iter(stems.iter().map(|stem| key(stem)));
    // The folder of the whole set may have such a word too.
    let mut fewest = HashMap::new();
    for (key, marks) in &keys {
        fewest.entry(key).and_modify(|it: &mut usize| *it = (*it).min(*marks)).or_insert(*marks);
    }
    let samples = HashSet::<_>::from_iter(stems.iter().copied().filter(|_| is_tar));
    let is_field = |stem: &str| stem.rsplit_once('.').is_some_and(|it| samples.contains(it.0));
    let is_companion =
        |(stem, (key, marks)): (&&str, &(String, usize))| *marks > fewest[key] || is_field(stem);
    let verdicts = Vec::from_iter(stems.iter().zip(&keys).map(is_companion));

    let mut verdicts = verdicts.into_iter();
    let companions = Vec::from_iter(files.extract_if(.., |_| verdicts.next() == Some(true)));
    Some(format!(
        "left out {} images that are named as masks, depth maps or thumbnails of others, such as \
         {}; data.companions=true or --companions reads them",
        companions.len(),
        shown(&companions.first()?.name)
    ))
}

/// The words that a photo shares with its companions, and how many others mark a companion.
fn key(stem: &str) -> (String, usize) {
    let is_among = |list: &[&str], word: &str| {
        list.contains(&word) || word.strip_suffix('s').is_some_and(|it| list.contains(&it))
    };
    let mut words = words(stem);
    let marks = words.extract_if(.., |word| is_among(&COMPANION_WORDS, word)).count();
    words.retain(|word| !is_among(&NEUTRAL_WORDS, word));
    (words.join(" "), marks)
}
