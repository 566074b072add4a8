//! How a download is laid out: its splits, its photos, their companions and their labels.
//!
//! All of that is guessed from names. A [`Layout`] overrules the guesses.

mod companions;
mod splits;
mod words;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub(crate) use self::splits::Split;
pub(crate) use self::words::words;
use crate::source::tree::Entry;

/// What to take from a source, where the guesses are wrong. The default leaves all to them.
///
/// ```
/// let mut layout = rwgan_data::Layout::default();
/// (layout.split, layout.classes) = ("val".into(), "cat, dog".into());
/// let loader = rwgan_data::Loader::default().layout(&"animals".parse()?, layout);
/// # Ok::<(), rwgan_data::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Layout {
    /// `train`, `val`, `test` or `all`. Empty means the training split, if there are splits.
    pub split: String,
    /// Whether masks, depth maps and thumbnails are read as photos too.
    pub companions: bool,
    /// The table of labels, or [`FOLDERS`](Self::FOLDERS). Empty means that it is sought.
    pub label_file: PathBuf,
    /// The title of its column of file names, if that is not guessed.
    pub file_column: String,
    /// Likewise that of labels, which also serves for Parquet files of images.
    pub label_column: String,
    /// The only classes to read, between commas, or between semicolons if there are any.
    pub classes: String,
    /// Whether images that lack a single label are left out.
    pub skip_unlabelled: bool,
    /// Whether `Cat`, `cat` and `n/a` are three classes.
    pub verbatim_labels: bool,
    /// What shows through transparent pixels.
    pub background: Background,
    /// The version of the rules: [`READING`](Self::READING), or 1 for a run that began without
    /// splits, companions, colour profiles, AVIF and HEIC.
    pub reading: u32,
}

/// What shows through transparent pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Background {
    /// White, or black behind an image that is white itself.
    #[default]
    Auto,
    /// White.
    White,
    /// Black.
    Black,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            split: String::new(),
            companions: false,
            label_file: PathBuf::new(),
            file_column: String::new(),
            label_column: String::new(),
            classes: String::new(),
            skip_unlabelled: false,
            verbatim_labels: false,
            background: Background::Auto,
            reading: Self::READING,
        }
    }
}

impl Layout {
    /// The latest version of the rules.
    pub const READING: u32 = 2;
    /// As a `label_file`, this takes the classes from the subfolders, whatever tables there are.
    pub const FOLDERS: &str = "folders";
    /// As a `split`, this takes the image files of every split.
    pub const ALL: &str = "all";

    /// Whether `split` is one that there can be.
    pub fn has_valid_split(&self) -> bool {
        ["", Self::ALL].contains(&&*self.split) || self.named_split().is_some()
    }

    /// The table that `label_file` names, if it names one.
    pub fn table(&self) -> Option<&PathBuf> {
        Some(&self.label_file).filter(|file| **file != *"" && **file != *Self::FOLDERS)
    }

    /// What holds for other sources that are read beside this one.
    pub(crate) fn for_others(&self) -> Self {
        Self { background: self.background, reading: self.reading, ..Self::default() }
    }

    pub(crate) fn is_first_reading(&self) -> bool {
        self.reading < Self::READING
    }

    pub(crate) fn named_split(&self) -> Option<Split> {
        Split::named_in(&self.split)
    }

    pub(crate) fn kept_classes(&self) -> Vec<&str> {
        let separator = if self.classes.contains(';') { ';' } else { ',' };
        self.classes.split(separator).map(str::trim).filter(|name| !name.is_empty()).collect()
    }

    /// Whether labels decide which images are read.
    pub(crate) fn filters(&self) -> bool {
        self.skip_unlabelled || !self.kept_classes().is_empty()
    }

    /// A text that differs between layouts that read other pixels.
    pub(crate) fn key(&self) -> String {
        let Self { reading, split, companions, background, .. } = self;
        match self.filters() {
            true => format!("{self:?}"),
            false => format!("{:?}", (reading, split, companions, background)),
        }
    }

    /// Keeps the photos of the wanted split among image `files`, and says what it left out.
    pub(crate) fn select(&self, files: &mut Vec<Entry>, is_tar: bool) -> Vec<String> {
        if self.is_first_reading() {
            return Vec::new();
        }
        let companions = (!self.companions).then(|| companions::remove(files, is_tar));
        let wanted = self.named_split().unwrap_or(Split::Train);
        let splits = (self.split != Self::ALL).then(|| splits::keep(wanted, files));
        [splits, companions].into_iter().flatten().flatten().collect()
    }
}
