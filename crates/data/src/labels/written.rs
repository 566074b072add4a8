//! Labels as a source writes them, and matching them with its images.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;

use rwgan_base::text::{listed, shown};
use rwgan_base::{At, invalid};
use unicode_normalization::UnicodeNormalization;

use super::Labels;
use crate::format::read_up_to;
use crate::source::tree::{Entry, Tree};
use crate::{Images, Result, limits};

/// The titles of a column of labels, in the order of preference.
pub(super) const LABEL_COLUMNS: [&str; 6] =
    ["label", "labels", "fine_label", "class", "category", "cls"];

/// What tables write where there is no label.
const NO_LABEL: [&str; 8] = ["n/a", "#n/a", "na", "<na>", "nan", "null", "?", "-"];

/// Labels as a source writes them.
#[derive(Default)]
pub(super) struct Written {
    /// Where they were found, in words.
    pub origin: String,
    /// The label of each image of each file. An empty one is missing.
    pub by_file: HashMap<String, Vec<String>>,
    /// What the labels 0, 1, 2 and so on stand for, if the source says.
    pub meanings: Vec<String>,
    /// Whether they are the names of folders, where `n-a` is meant.
    pub are_folders: bool,
    /// What was guessed or merged, which the user should hear of.
    pub notes: Vec<String>,
    /// Why a table that might have had labels gave none.
    pub excuse: Option<String>,
}

impl Written {
    pub(super) fn new(origin: impl Into<String>) -> Self {
        Self { origin: origin.into(), ..Self::default() }
    }

    /// `labels`, which stand for `meanings` of their own, as places among these meanings.
    pub(super) fn renumbered(&mut self, labels: Vec<String>, meanings: &[String]) -> Vec<String> {
        if self.meanings.is_empty() {
            self.meanings = meanings.into();
        }
        if meanings.is_empty() || self.meanings == meanings {
            return labels;
        }
        let mut place = |name: &String| {
            let known = self.meanings.iter().position(|it| it == name);
            self.meanings.extend(known.is_none().then(|| name.clone()));
            known.unwrap_or(self.meanings.len() - 1).to_string()
        };
        let places = Vec::from_iter(meanings.iter().map(&mut place));
        let renumbered = |label: String| places.get(label.parse::<usize>().ok()?).cloned();
        labels.into_iter().map(|label| renumbered(label).unwrap_or_default()).collect()
    }

    /// Without `n/a` and its like, and with one spelling for `Cat` and `cat`, or `3` and `3.0`.
    pub(super) fn tidied(mut self) -> Self {
        let key = |label: &str| {
            let number = label.strip_suffix(".0").filter(|it| it.parse::<i64>().is_ok());
            // A letter and its capital are two classes of handwriting.
            let is_letter = label.chars().nth(1).is_none();
            let label =
                String::from_iter(number.unwrap_or(label).trim_end_matches(['.', '\0']).nfkc());
            if is_letter { label } else { label.to_lowercase() }
        };
        let mut spellings = BTreeMap::<_, BTreeMap<_, usize>>::new();
        for label in self.by_file.values().flatten().map(|label| label.trim()) {
            *spellings.entry(key(label)).or_default().entry(label.to_owned()).or_default() += 1;
        }
        let merged = spellings
            .values()
            .filter(|it| it.len() > 1)
            .map(|it| Vec::from_iter(it.keys().cloned()).join(" and "));
        let merged = Vec::from_iter(merged);
        self.notes.extend((!merged.is_empty()).then(|| {
            format!(
                "{} are one class; data.verbatim_labels=true or --verbatim-labels keeps them apart",
                listed(merged.iter())
            )
        }));
        for label in self.by_file.values_mut().flatten() {
            let key = key(label.trim());
            let commonest = spellings[&key].iter().max_by_key(|&(_, count)| count).map(|it| it.0);
            *label = match commonest {
                _ if !self.are_folders && NO_LABEL.contains(&&*key) => String::new(),
                _ if key.parse::<i64>().is_ok() => key,
                commonest => commonest.cloned().unwrap_or_default(),
            };
        }
        self
    }

    /// The name of the class of an image, by its file and its row.
    pub(super) fn class(&self, image: (&str, usize)) -> Option<String> {
        self.label(image).map(|label| self.name(label))
    }

    pub(super) fn class_names(&self) -> BTreeSet<String> {
        let files = self.by_file.iter();
        files
            .flat_map(|(file, labels)| (0..labels.len()).filter_map(|row| self.class((file, row))))
            .collect()
    }

    /// What to say if no image has a label.
    pub(super) fn lack(&self) -> String {
        let excuse = self.excuse.as_ref().map(|it| format!(", and {it}")).unwrap_or_default();
        format!(
            "there are none in {}{excuse}. Put each class in a subfolder of its own, name a table with \
             data.label_file or --label-file, or train without labels",
            self.origin
        )
    }

    /// The labels of `images`, or what is wrong with them.
    pub(super) fn of(&self, images: &Images) -> Result<Labels, String> {
        let Self { origin, .. } = self;
        let labels: Vec<_> =
            (0..images.len()).map(|index| self.label(images.origin(index))).collect();
        if labels.iter().all(Option::is_none) {
            return Err(self.lack());
        } else if let Some(index) = labels.iter().position(Option::is_none) {
            let name = shown(images.name(index));
            return Err(format!(
                "{name} has none in {origin}; give it one, or leave such images out with data.skip_unlabelled=true or --skip-unlabelled"
            ));
        }

        // Numbers come in their own order, so that 10 does not come before 2.
        let keys = labels.iter().flatten().map(|&label| (label.parse::<i64>().ok(), label));
        let order = Vec::from_iter(BTreeSet::from_iter(keys.clone()));
        let names: Vec<_> = order.iter().map(|(_, label)| self.name(label)).collect();
        match (names.len(), limits::CLASSES) {
            (1, _) if self.excuse.is_some() => Err(self.lack()),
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
    Ok(read().reading(tree.path_of(file))?)
}
