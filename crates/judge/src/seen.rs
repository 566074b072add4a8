//! Images with their features.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rwgan_data::{Mixture, Picture};
use rwgan_features::Features;

/// A set of images, of which a network has seen all or a random part. Those are its *rows*.
#[derive(Clone, Debug)]
pub struct Seen {
    pub(crate) images: Mixture,
    /// The index of each row's image, in a random order.
    pub(crate) indices: Vec<usize>,
    pub(crate) features: Features,
}

impl Seen {
    /// Shows at `most` so many of `images` to `network`, which is given their number and a way to
    /// get each. The choice is always the same.
    pub fn new<E>(
        images: Mixture,
        most: usize,
        network: impl FnOnce(usize, &dyn Fn(usize) -> Picture) -> Result<Features, E>,
    ) -> Result<Self, E> {
        let mut indices = shuffled(images.len(), 0);
        indices.truncate(most);
        let features = network(indices.len(), &|row| images.picture(indices[row]))?;
        Ok(Self { images, indices, features })
    }

    pub(crate) fn rows(&self) -> usize {
        self.indices.len()
    }

    pub(crate) fn picture(&self, row: usize) -> Picture {
        self.images.picture(self.indices[row])
    }

    pub(crate) fn name(&self, row: usize) -> String {
        self.images.listed_name(self.indices[row])
    }

    /// The rows of the class called `name`.
    pub(crate) fn rows_in(&self, name: &str) -> Vec<usize> {
        let Some(labels) = self.images.labels() else { return Vec::new() };
        let class = labels.names().iter().position(|own| own == name);
        (0..self.rows()).filter(|&row| Some(labels.classes()[self.indices[row]]) == class).collect()
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Features {
        let rows = Vec::from_iter(rows.iter().map(|&row| self.features.row(row)));
        Features::new(self.features.dimensions(), rows.concat())
    }
}

pub(crate) fn shuffled(count: usize, seed: u64) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    order
}
