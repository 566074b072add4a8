//! Finding again the images that a run began with, after their folder has been tidied.
//!
//! An image is known by its pixels. So those that the run trains on may be renamed or moved, and
//! those that it left out may be deleted too.

use std::collections::HashMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Labels, Mixture};
use rwgan_base::text::listed;

/// The images of a source as they were when a run began, and which of them it left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    /// That of all the images, in hexadecimal.
    fingerprint: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    classes: Vec<String>,
    images: Vec<Entry>,
    /// The indices that the list of exclusions named. Injected outliers come after `images`.
    excluded: Vec<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    name: String,
    hash: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    class: Option<usize>,
    /// Whether the run trains on it.
    kept: bool,
}

/// A source as it was, as far as a run needs it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Restored {
    /// Every image at its old index, with its old label, under the old fingerprint.
    pub images: Mixture,
    /// The indices, in order, of images that were left out and are gone. Others stand in for them.
    pub gone: Vec<usize>,
}

/// The names of the images that keep a source from being what it was. It displays as a clause.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// They are new.
    pub added: Vec<String>,
    /// They were trained on, and are gone or unreadable.
    pub removed: Vec<String>,
    /// They have other pixels.
    pub changed: Vec<String>,
    /// They have another label.
    pub relabelled: Vec<String>,
    /// They were trained on, and the list of exclusions now names them.
    pub excluded: Vec<String>,
    /// That list no longer names them.
    pub readmitted: Vec<String>,
}

impl Manifest {
    /// Records the source of `whole`, whose images at `excluded` a list names, and of which a run
    /// trains on what is `kept`. There is nothing to record of the rows of one file, all kept.
    pub fn new(whole: &Mixture, excluded: &[usize], kept: &Mixture) -> Option<Self> {
        let (own, labels) = (whole.clean(), whole.labels());
        if kept.len() == whole.len() && own.origin(0).0 == own.origin(own.len() - 1).0 {
            return None;
        }
        let mut is_kept = vec![false; whole.len()];
        (0..kept.len()).for_each(|index| is_kept[kept.place(index)] = true);
        let entry = |index| Entry {
            name: own.name(index),
            hash: hash(own.get(index)),
            class: labels.map(|labels| labels.classes()[index]),
            kept: is_kept[index],
        };
        let mut excluded = excluded.to_vec();
        excluded.sort_unstable();
        excluded.dedup();
        Some(Self {
            fingerprint: format!("{:032x}", own.fingerprint()),
            classes: labels.map(|labels| labels.names().into()).unwrap_or_default(),
            images: (0..own.len()).map(entry).collect(),
            excluded,
        })
    }

    /// Whether it is consistent, as one that was read from a file may not be.
    pub fn is_sound(&self) -> bool {
        let has_class = |entry: &Entry| {
            entry.class.map_or(self.classes.is_empty(), |class| class < self.classes.len())
        };
        u128::from_str_radix(&self.fingerprint, 16).is_ok()
            && self.images.iter().all(has_class)
            && self.excluded.is_sorted()
            && !self.images.is_empty()
    }

    /// The indices, in order, that the list of exclusions named.
    pub fn excluded(&self) -> &[usize] {
        &self.excluded
    }

    /// The source as it was, made of what is `present` in it now, which has no injected outliers.
    ///
    /// `listed` has the indices there that the list of exclusions names, unless that list is gone.
    pub fn restore(
        &self,
        present: &Mixture,
        listed: Option<&[usize]>,
    ) -> Result<Restored, Box<Changes>> {
        let mut is_listed = vec![false; present.len()];
        listed.into_iter().flatten().for_each(|&index| is_listed[index] = true);
        let (places, mut changes) = (self.find_in(present), Changes::default());
        let mut is_new = vec![true; present.len()];
        for (index, (entry, &place)) in self.images.iter().zip(&places).enumerate() {
            let Some(Place { at, is_intact }) = place else {
                changes.removed.extend(entry.kept.then(|| entry.name.clone()));
                continue;
            };
            is_new[at] = false;
            let class = present.labels().map(|labels| &labels.names()[labels.classes()[at]]);
            let was_excluded = self.excluded.binary_search(&index).is_ok();
            // The list cannot be expected to follow a file that has moved.
            let could_be_listed = listed.is_some() && present.name(at) == entry.name;
            let kind = match entry.kept {
                true if !is_intact => &mut changes.changed,
                true if class != entry.class.map(|it| &self.classes[it]) => &mut changes.relabelled,
                true if is_listed[at] => &mut changes.excluded,
                false if was_excluded && could_be_listed && !is_listed[at] => {
                    &mut changes.readmitted
                }
                _ => continue,
            };
            kind.push(present.name(at));
        }
        let added = (0..present.len()).filter(|&at| is_new[at] && !is_listed[at]);
        changes.added = added.map(|at| present.name(at)).collect();
        match changes == Changes::default() {
            true => Ok(self.rebuild(present, &places)),
            false => Err(changes.into()),
        }
    }

    /// Where each image is now: under its name, else under another, else with other pixels.
    fn find_in(&self, present: &Mixture) -> Vec<Option<Place>> {
        let is_untouched = format!("{:032x}", present.clean().fingerprint()) == self.fingerprint;
        if is_untouched && present.len() == self.images.len() {
            return (0..present.len()).map(|at| Some(Place { at, is_intact: true })).collect();
        }
        let now = (0..present.len()).map(|at| (present.name(at), hash(present.get(at))));
        let now = Vec::from_iter(now);
        let (mut places, mut is_free) = (vec![None; self.images.len()], vec![true; now.len()]);
        for (by_name, by_pixels) in [(true, true), (false, true), (true, false)] {
            let key = |name, hash| (by_name.then_some(name), by_pixels.then_some(hash));
            let mut free = HashMap::<_, Vec<usize>>::new();
            for (at, (name, hash)) in now.iter().enumerate().rev().filter(|&(at, _)| is_free[at]) {
                free.entry(key(name, hash)).or_default().push(at);
            }
            for (entry, place) in self.images.iter().zip(&mut places).filter(|it| it.1.is_none()) {
                if let Some(at) = free.get_mut(&key(&entry.name, &entry.hash)).and_then(Vec::pop) {
                    (*place, is_free[at]) = (Some(Place { at, is_intact: by_pixels }), false);
                }
            }
        }
        places
    }

    fn rebuild(&self, present: &Mixture, places: &[Option<Place>]) -> Restored {
        let intact = Vec::from_iter(places.iter().map(|it| it.filter(|it| it.is_intact)));
        let order = Vec::from_iter(intact.iter().map(|place| place.map_or(0, |place| place.at)));
        let fingerprint = u128::from_str_radix(&self.fingerprint, 16).unwrap_or_default();
        let mut images = Mixture::from(present.clean().rearranged(&order, fingerprint));
        if !self.classes.is_empty() {
            let classes = self.images.iter().filter_map(|entry| entry.class);
            images = images.with_labels(Labels::new(self.classes.clone(), classes));
        }
        Restored { images, gone: (0..intact.len()).filter(|&it| intact[it].is_none()).collect() }
    }
}

/// Where an image is among those that are present.
#[derive(Clone, Copy)]
struct Place {
    at: usize,
    /// Whether it has the same pixels.
    is_intact: bool,
}

fn hash(pixels: &[u8]) -> String {
    format!("{:016x}", xxh3_64(pixels))
}

impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = [
            ("added", &self.added),
            ("removed", &self.removed),
            ("changed", &self.changed),
            ("relabelled", &self.relabelled),
            ("newly excluded", &self.excluded),
            ("no longer excluded", &self.readmitted),
        ];
        let clauses = kinds.into_iter().filter(|(_, names)| !names.is_empty());
        let clauses = clauses.map(|(what, names)| format!("{what} {}", listed(names.iter())));
        f.write_str(&Vec::from_iter(clauses).join("; "))
    }
}
