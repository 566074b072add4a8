//! Labels as a source writes them, and matching them with its images.

use std::collections::{BTreeSet, HashMap};
use std::io;

use unicode_normalization::UnicodeNormalization;

use super::Labels;
use crate::error::{At, invalid};
use crate::format::read_up_to;
use crate::text::shown;
use crate::tree::{Entry, Tree};
use crate::{Images, Result, limits};

/// The titles of a column of labels, in the order of preference.
pub(super) const LABEL_COLUMNS: [&str; 6] =
    ["label", "labels", "fine_label", "class", "category", "cls"];

/// Labels as a source writes them.
#[derive(Default)]
pub(super) struct Written {
    /// Where they were found, in words.
    pub origin: String,
    /// The label of each image of each file. An empty one is missing.
    pub by_file: HashMap<String, Vec<String>>,
    /// What the labels 0, 1, 2 and so on stand for, if the source says.
    pub meanings: Vec<String>,
}

impl Written {
    pub(super) fn new(origin: impl Into<String>) -> Self {
        Self { origin: origin.into(), ..Self::default() }
    }

    /// The labels of `images`, or what is wrong with them.
    pub(super) fn of(&self, images: &Images) -> Result<Labels, String> {
        let Self { origin, .. } = self;
        let labels: Vec<_> =
            (0..images.len()).map(|index| self.label(images.origin(index))).collect();
        if labels.iter().all(Option::is_none) {
            return Err(format!(
                "there are none in {origin}. Put each class in a subfolder of its own, or train \
                 without labels"
            ));
        } else if let Some(index) = labels.iter().position(Option::is_none) {
            let name = shown(images.name(index));
            return Err(format!("{name} has none in {origin}; give it one, or remove it"));
        }

        // Numbers come in their own order, so that 10 does not come before 2.
        let keys = labels.iter().flatten().map(|&label| (label.parse::<i64>().ok(), label));
        let order = Vec::from_iter(BTreeSet::from_iter(keys.clone()));
        let names: Vec<_> = order.iter().map(|(_, label)| self.name(label)).collect();
        match (names.len(), limits::CLASSES) {
            (1, _) => Err(format!(
                "going by {origin}, every image is of the class {}; train without labels",
                shown(&names[0])
            )),
            (count, most) if count > most => {
                Err(format!("going by {origin} there are {count} classes, and the limit is {most}"))
            }
            (count, _) if BTreeSet::from_iter(&names).len() < count => {
                Err(format!("two classes have the same name in {origin}; rename one"))
            }
            _ => Ok(Labels::new(names, keys.map(|key| order.partition_point(|it| *it < key)))),
        }
    }

    fn label(&self, (file, row): (&str, usize)) -> Option<&str> {
        let label = self.by_file.get(file)?.get(row)?.trim();
        // Hugging Face writes -1 where a set has no labels.
        let is_meant = self.meanings.is_empty() || self.meaning(label).is_some();
        (is_meant && !label.is_empty()).then_some(label)
    }

    fn meaning(&self, label: &str) -> Option<&String> {
        self.meanings.get(label.parse::<usize>().ok()?)
    }

    fn name(&self, label: &str) -> String {
        self.meaning(label).map_or(label, String::as_str).nfc().collect()
    }
}

/// What `parse` makes of all the bytes of a `file` of `tree`.
pub(super) fn parse_file<T>(
    tree: &Tree,
    file: &Entry,
    parse: impl FnOnce(&[u8]) -> io::Result<T>,
) -> Result<T> {
    let most = limits::LIST_BYTES;
    let read = || {
        let bytes =
            (file.len <= most).then(|| read_up_to(&mut file.open_unpacked()?, most as usize + 1));
        let bytes = bytes.transpose()?.filter(|bytes| bytes.len() as u64 <= most);
        parse(&bytes.ok_or_else(|| invalid("it is larger than 1 GiB, the limit for labels"))?)
    };
    read().reading(tree.path_of(file))
}
