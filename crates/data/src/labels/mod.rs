//! The class of each image.

mod columns;
mod finder;
mod folders;
mod lists;
mod packs;
mod source;
mod table;
mod tables;
mod written;

use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

/// The names of some classes, and the class of each image of a set. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Labels {
    names: Arc<[String]>,
    classes: Arc<[usize]>,
}

impl Labels {
    /// Labels from the place of each image's class among `names`.
    ///
    /// # Panics
    /// If a class has no name.
    pub fn new(names: impl Into<Arc<[String]>>, classes: impl IntoIterator<Item = usize>) -> Self {
        let labels = Self { names: names.into(), classes: classes.into_iter().collect() };
        assert!(
            labels.classes.iter().all(|&class| class < labels.names.len()),
            "a class has no name"
        );
        labels
    }

    /// The name of each class. This is users' text: see [`printable`](crate::printable).
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The class of each image.
    pub fn classes(&self) -> &[usize] {
        &self.classes
    }

    /// The indices of the images in each class.
    pub fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.names.len()];
        self.classes.iter().enumerate().for_each(|(index, &class)| members[class].push(index));
        members
    }

    /// The labels of the images at `indices`. Every class keeps its name and place.
    #[must_use]
    pub fn select(&self, indices: impl IntoIterator<Item = usize>) -> Self {
        Self::new(self.names.clone(), indices.into_iter().map(|index| self.classes[index]))
    }

    /// The same labels as places among other `names`, or else a label that is not among them.
    pub fn among(&self, names: &[String]) -> Result<Self, &str> {
        let places: Vec<_> =
            self.names.iter().map(|name| names.iter().position(|other| other == name)).collect();
        let classes = self.classes.iter().map(|&it| places[it].ok_or(self.names[it].as_str()));
        Ok(Self::new(names, classes.collect::<Result<Vec<_>, _>>()?))
    }

    pub(crate) fn hash(&self, hash: &mut Xxh3) {
        for name in self.names.iter() {
            hash.update(name.as_bytes());
            hash.update(&[0xff]);
        }
        self.classes.iter().for_each(|&class| hash.update(&(class as u64).to_le_bytes()));
    }
}
