//! Feature vectors.

use std::slice::ChunksExact;

/// One vector of features for each image of a set.
#[derive(Clone, Debug, PartialEq)]
pub struct Features {
    dimensions: usize,
    values: Vec<f32>,
}

impl Features {
    /// Wraps vectors laid end to end.
    ///
    /// # Panics
    /// If `values` is not a whole number of vectors, or `dimensions` is 0.
    pub fn new(dimensions: usize, values: Vec<f32>) -> Self {
        assert_eq!(values.len() % dimensions, 0, "not a whole number of vectors");
        Self { dimensions, values }
    }

    /// The number of images.
    pub fn len(&self) -> usize {
        self.values.len() / self.dimensions
    }

    /// Whether there are no images.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The length of each vector.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// All vectors, end to end.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// All vectors, end to end, without a copy.
    pub fn into_values(self) -> Vec<f32> {
        self.values
    }

    /// The vector of each image.
    pub fn rows(&self) -> ChunksExact<'_, f32> {
        self.values.chunks_exact(self.dimensions)
    }

    /// The vector of one image.
    ///
    /// # Panics
    /// If `index` is out of range.
    pub fn row(&self, index: usize) -> &[f32] {
        &self.values[index * self.dimensions..][..self.dimensions]
    }
}
