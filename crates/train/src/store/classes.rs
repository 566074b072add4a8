//! The classes of a conditional model.

use rwgan_base::printable;
use rwgan_data::{Labels, Mixture};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The most names that a message lists.
const LISTED: usize = 12;

/// The classes that a model knows, in the order of its weights. An unconditional model has none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Classes(Vec<Class>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Class {
    name: String,
    /// How many training images it has.
    images: usize,
}

impl Classes {
    /// The classes of `labels` that have any images.
    pub fn of(labels: &Labels) -> Self {
        let classes = labels.names().iter().cloned().zip(labels.members());
        let classes = classes.map(|(name, members)| Class { name, images: members.len() });
        Self(classes.filter(|class| class.images > 0).collect())
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the model is unconditional.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Their names, which are users' text.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|class| class.name.as_str())
    }

    /// How many training images each has.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|class| class.images)
    }

    /// The first few names, for a message.
    pub fn listed(&self) -> String {
        let first = Vec::from_iter(self.names().take(LISTED).map(printable)).join(", ");
        match self.len().saturating_sub(LISTED) {
            0 => first,
            more => format!("{first} and {more} more"),
        }
    }

    /// The place of the class called `name`.
    pub fn find(&self, name: &str) -> Result<usize> {
        self.names().position(|known| known == name).ok_or_else(|| self.lacks(name))
    }

    fn lacks(&self, name: &str) -> Error {
        match self.is_empty() {
            true => Error::NoClasses,
            false => Error::NoSuchClass { name: printable(name).into(), known: self.listed() },
        }
    }

    /// The labels of `data` as places among these classes, unless there are no classes.
    pub(crate) fn labels_of(&self, data: &Mixture) -> Result<Option<Labels>> {
        if self.is_empty() {
            return Ok(None);
        }
        let names = Vec::from_iter(self.names().map(String::from));
        let labels = data.labels().ok_or(Error::Unlabelled)?.among(&names);
        labels.map(Some).map_err(|name| self.lacks(name))
    }

    /// A class for each index, such that any long stretch has each as often as the data did.
    pub fn in_proportion(&self, index: usize) -> usize {
        // Multiples of the golden ratio spread over a circle as evenly as any sequence can.
        let turn = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / 2_f64.powi(64);
        let mut rest = turn * self.sizes().map(|size| size as f64).sum::<f64>();
        let class = self.sizes().position(|size| {
            rest -= size as f64;
            rest < 0.0
        });
        class.unwrap_or(0)
    }

    /// A 1 for `class` among zeros, which is empty if there are no classes.
    pub(crate) fn one_hot(&self, class: usize) -> impl Iterator<Item = f32> + use<> {
        (0..self.len()).map(move |other| f32::from(other == class))
    }
}

#[cfg(test)]
mod tests {
    use rwgan_data::Labels;

    use super::Classes;

    #[test]
    fn samples_in_proportion_follow_the_data_and_skip_empty_classes() {
        let names = ["common", "gone", "rare", "other"].map(String::from);
        let classes = Classes::of(&Labels::new(names, [&[0; 70][..], &[2; 3], &[3; 27]].concat()));
        assert!(classes.names().eq(["common", "rare", "other"]));
        for (class, expected) in [700, 30, 270].into_iter().enumerate() {
            let drawn = (5000..6000).filter(|&index| classes.in_proportion(index) == class);
            assert!(drawn.count().abs_diff(expected) <= 3);
        }
    }
}
