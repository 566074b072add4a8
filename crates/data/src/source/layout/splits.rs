//! The folders that divide a set for training and testing.

use std::collections::{BTreeMap, BTreeSet};

use rwgan_base::text::listed;

use super::words;
use crate::source::tree::Entry;

/// Words that add nothing to the name of a split, as in `seg_train` and `test_set`.
const FILLERS: [&str; 12] = [
    "set", "sets", "data", "dataset", "image", "images", "img", "imgs", "seg", "split", "dir",
    "folder",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Split {
    Train,
    Validation,
    Test,
}

impl Split {
    pub(crate) fn of_word(word: &str) -> Option<Self> {
        let endings = ["set", "data", "images"];
        match endings.iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word) {
            "train" | "training" | "trainval" => Some(Self::Train),
            "val" | "valid" | "validation" | "validate" | "dev" | "eval" | "evaluation" => {
                Some(Self::Validation)
            }
            "test" | "testing" => Some(Self::Test),
            _ => None,
        }
    }

    /// The last that a name or a path mentions. MNIST and CIFAR have names of their own.
    pub(crate) fn named_in(path: &str) -> Option<Self> {
        let name = path.rsplit('/').next().unwrap_or(path);
        match name {
            _ if name.starts_with("t10k-") => Some(Self::Test),
            _ if name.starts_with("data_batch") => Some(Self::Train),
            _ => words(path).iter().rev().find_map(|word| Self::of_word(word)),
        }
    }

    /// That of a folder, with the other words that its name has.
    fn of_folder(name: &str) -> Option<(Self, Vec<String>)> {
        let mut rest = words(name);
        let split = rest.iter().find_map(|word| Self::of_word(word))?;
        let is_filler = |word: &str| FILLERS.contains(&word) || word.starts_with(char::is_numeric);
        rest.retain(|word| Self::of_word(word).is_none() && !is_filler(word));
        Some((split, rest))
    }

    /// Whether `folders` that lie side by side are all splits.
    pub(crate) fn are_all(folders: &BTreeSet<&str>) -> bool {
        let is_plain = |name: &&str| Self::of_folder(name).is_some_and(|it| it.1.is_empty());
        folders.iter().all(is_plain) || among(folders).len() == folders.len()
    }
}

/// The splits among `folders` that lie side by side.
///
/// It takes two that are otherwise named alike: `train` beside `bus` is a class, and so is
/// `bullet_train` beside `test_tube`.
fn among<'a>(folders: &BTreeSet<&'a str>) -> Vec<(&'a str, Split)> {
    let named = folders.iter().filter_map(|&name| Some((name, Split::of_folder(name)?)));
    let mut kinds = BTreeMap::<_, BTreeSet<_>>::new();
    named.clone().for_each(|(_, (split, rest))| _ = kinds.entry(rest).or_default().insert(split));
    let paired = named.filter(|(_, (_, rest))| kinds[rest].len() > 1);
    paired.map(|(name, (split, _))| (name, split)).collect()
}

/// Wherever a folder is divided into splits, keeps only the files of the `wanted` one. Says so,
/// if that leaves any out.
pub(super) fn keep(wanted: Split, files: &mut Vec<Entry>) -> Option<String> {
    let mut children = BTreeMap::<_, BTreeSet<_>>::new();
    for (parent, child) in files.iter().flat_map(|file| steps(&file.name)) {
        children.entry(parent).or_default().extend(child.strip_suffix('/'));
    }
    let taken = children.into_iter().filter_map(|(parent, folders)| {
        let own = among(&folders).into_iter().filter(|&(_, split)| split == wanted);
        let own = Vec::from_iter(own.map(|(name, _)| format!("{name}/")));
        (!own.is_empty()).then(|| (parent.to_owned(), own))
    });
    let taken = BTreeMap::from_iter(taken);

    let (before, mut left) = (files.len(), BTreeSet::new());
    files.retain(|file| {
        let strays = |&(parent, child): &(&str, &str)| {
            taken.get(parent).is_some_and(|own| !own.iter().any(|it| it == child))
        };
        let stray = steps(&file.name).find(strays);
        left.extend(stray.map(|(parent, child)| format!("{parent}{child}")));
        stray.is_none()
    });
    let taken =
        taken.iter().flat_map(|(parent, own)| own.iter().map(move |it| format!("{parent}{it}")));
    let taken = Vec::from_iter(taken.filter(|it| !left.iter().any(|left| it.starts_with(left))));
    (!left.is_empty()).then(|| {
        format!(
            "took {} and left out {}, which is {} of the {before} images; data.split or --split \
             takes another split, or all",
            listed(taken.iter()),
            listed(left.iter()),
            before - files.len(),
        )
    })
}

/// Each folder on the way to a file, with what comes next: `("", "a/")` and `("a/", "1.png")`.
fn steps(path: &str) -> impl Iterator<Item = (&str, &str)> {
    path.split_inclusive('/').scan(0, move |start, child| {
        let parent = &path[..*start];
        *start += child.len();
        Some((parent, child))
    })
}
