//! What was found in a source.

use std::collections::BTreeMap;
use std::path::Path;

use rwgan_base::text::{listed, shown};
use rwgan_base::{Monitor, invalid};
use serde::{Deserialize, Serialize};

use crate::{Aspect, Error, ImageDims, Result};

/// How many skipped files get a warning each.
const WARNED: usize = 10;

/// What reading a source found. Names in it are users' text: see [`printable`](crate::printable).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// How the images were stored, in words.
    pub format: String,
    /// How many images were grey before conversion. The others had colour.
    pub grey: usize,
    /// How many images had each width, then height, before conversion.
    pub(crate) sizes: BTreeMap<usize, BTreeMap<usize, usize>>,
    /// Images that could not be read.
    pub skipped: Vec<Skipped>,
    /// Archives, arrays and images that lay beside the set that was read.
    pub unused: Vec<String>,
    /// How many other files there were, such as labels and test sets.
    pub ignored: usize,
    /// Why the images may not be what was meant, each with the remedy.
    #[serde(default)]
    pub doubts: Vec<String>,
    /// What was taken and left of its splits, companions and classes, each with what overrules that.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<String>,
}

/// An image that could not be read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Skipped {
    /// Its path inside the source.
    pub name: String,
    /// What is wrong with it.
    pub reason: String,
}

impl Report {
    /// Each original `[width, height]` with its number of images, commonest first.
    pub fn sizes(&self) -> Vec<([usize; 2], usize)> {
        let mut sizes = Vec::new();
        for (&width, heights) in &self.sizes {
            sizes.extend(heights.iter().map(|(&height, &count)| ([width, height], count)));
        }
        sizes.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        sizes
    }

    /// The share of the images that lose more than the share `lost` when cropped to `dims`.
    pub fn cropped(&self, dims: ImageDims, lost: f64) -> f64 {
        let (mut cropped, mut all) = (0, 0);
        for ([width, height], count) in self.sizes() {
            let (across, down) = (width * dims.height, height * dims.width);
            all += count;
            if (across.min(down) as f64) < (1.0 - lost) * across.max(down) as f64 {
                cropped += count;
            }
        }
        cropped as f64 / all.max(1) as f64
    }

    /// The usual proportions of the images, as in a [survey](crate::Survey::aspect).
    pub fn aspect(&self) -> Aspect {
        Aspect::typical(
            self.sizes().into_iter().flat_map(|(size, count)| vec![size; count]).collect(),
        )
    }

    pub(crate) fn count(&mut self, [width, height, channels]: [usize; 3], images: usize) {
        *self.sizes.entry(width).or_default().entry(height).or_default() += images;
        self.grey += if channels == 1 { images } else { 0 };
    }

    /// Tells of the doubts about the source at `root`.
    pub(crate) fn doubt(&self, root: &Path, monitor: &Monitor) {
        self.doubts.iter().for_each(|doubt| monitor.warn(format!("{}: {doubt}", shown(root))));
    }

    /// Tells of everything that was left out of the source at `root`.
    pub(crate) fn warn(&self, root: &Path, monitor: &Monitor) {
        let root = shown(root);
        self.choices.iter().for_each(|choice| monitor.warn(format!("{root}: {}", shown(choice))));
        for Skipped { name, reason } in self.skipped.iter().take(WARNED) {
            monitor.warn(format!("skipped {}: {}", shown(name), shown(reason)));
        }
        let count = self.skipped.len();
        if count > 0 {
            let files = if count == 1 { "file" } else { "files" };
            let hint = if count > WARNED { "; `rwgan data inspect` lists them all" } else { "" };
            monitor.warn(format!("skipped {count} {files} in {root}{hint}"));
        }
        if !self.unused.is_empty() {
            let (format, unused) = (&self.format, listed(self.unused.iter()));
            monitor.warn(format!("read the {format} in {root}, but not {unused}"));
        }
    }
}

impl Skipped {
    /// Makes an error of it, for the source at `root`.
    pub(crate) fn refuse<T>(&self, root: &Path) -> Result<T> {
        let is_lone_file = root.ends_with(&self.name) && root.is_file();
        let path = if is_lone_file { root.into() } else { root.join(&self.name) };
        Err(Error::reading(path, invalid(&self.reason)))
    }
}
