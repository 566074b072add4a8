//! What images look like to networks, and the distances between them.

use std::iter::zip;

use burn::tensor::{Device, Tensor, TensorData};
use rayon::prelude::*;
use rwgan_features::Features;
use rwgan_kernels::linear_adjoint;

use crate::statistics::{dot, normalise};

/// The images whose distances to a sample are held at once.
pub(crate) const BLOCK: usize = 1024;

/// A set of images in one or more views, such as what they show and what texture they have.
///
/// An image that is foreign in any one view is foreign.
#[derive(Clone, Debug)]
pub struct Appearance {
    /// Every vector has length 1.
    views: Vec<Features>,
    weights: Vec<f32>,
    /// The view in which one image alone cannot be foreign.
    texture: Option<usize>,
}

impl Appearance {
    /// From the features of the same images in each view. Only their directions matter.
    ///
    /// # Panics
    /// If there is no view, or two have different numbers of images.
    pub fn new(views: impl IntoIterator<Item = Features>) -> Self {
        let directions = |view: Features| {
            let dimensions = view.dimensions();
            let mut values = view.into_values();
            values.par_chunks_mut(dimensions).for_each(normalise);
            Features::new(dimensions, values)
        };
        let views: Vec<_> = views.into_iter().map(directions).collect();
        let images = views.first().expect("there is a view").len();
        assert!(views.iter().all(|view| view.len() == images), "the views differ in length");
        Self { weights: vec![1.0; views.len()], views, texture: None }
    }

    /// Multiplies the gaps in each view by its weight, which is otherwise 1.
    ///
    /// # Panics
    /// Unless there is one weight for each view.
    #[must_use]
    pub fn weighted(self, weights: &[f32]) -> Self {
        assert_eq!(weights.len(), self.views.len(), "each view needs one weight");
        Self { weights: weights.into(), ..self }
    }

    /// Says that `view` is of texture. It can set a group apart, but one image only if the other
    /// views nearly agree: a striped shirt is still a shirt.
    pub(crate) fn with_texture(self, view: usize) -> Self {
        Self { texture: Some(view), ..self }
    }

    pub(crate) fn texture(&self) -> Option<usize> {
        self.texture
    }

    pub(crate) fn view(&self, view: usize) -> &Features {
        &self.views[view]
    }

    pub(crate) fn views(&self) -> impl Iterator<Item = &Features> {
        self.views.iter()
    }

    /// The number of images.
    pub fn len(&self) -> usize {
        self.views[0].len()
    }

    /// Whether there are no images.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let select = |view: &Features| {
            let rows: Vec<_> = rows.iter().map(|&row| view.row(row)).collect();
            Features::new(view.dimensions(), rows.concat())
        };
        let views = self.views.iter().map(select).collect();
        Self { views, weights: self.weights.clone(), texture: self.texture }
    }

    /// These images, and then those of `other`.
    pub(crate) fn chain(&self, other: &Self) -> Self {
        let chain = |(first, second): (&Features, &Features)| {
            Features::new(first.dimensions(), [first.values(), second.values()].concat())
        };
        Self {
            views: zip(&self.views, &other.views).map(chain).collect(),
            weights: self.weights.clone(),
            texture: self.texture,
        }
    }

    /// The cosine between two images, in the view where they differ most.
    pub(crate) fn likeness(&self, a: usize, b: usize) -> f32 {
        self.views.iter().map(|view| dot(view.row(a), view.row(b))).fold(1.0, f32::min)
    }

    /// The distance from each of these images to each of `others`.
    pub(crate) fn distances(&self, others: &Self) -> Distances {
        let tensor = |view: &Features| {
            let data = TensorData::new(view.values().to_vec(), [view.len(), view.dimensions()]);
            Tensor::from_data(data, &Device::flex())
        };
        let squares = |(rows, columns)| {
            let cosines = linear_adjoint(tensor(rows), tensor(columns));
            let mut values: Vec<f32> = cosines.try_into_vec_as().expect("they are f32");
            values.iter_mut().for_each(|value| *value = (2.0 - 2.0 * *value).max(0.0));
            values
        };
        let views = zip(&self.views, &others.views).map(squares).collect();
        let ceilings = vec![f32::INFINITY; self.views.len()];
        Distances { columns: others.len(), views, weights: others.weights.clone(), ceilings }
    }

    /// The distances among these images. Each is infinitely far from itself, so that it is never
    /// its own neighbour.
    pub(crate) fn mutual_distances(&self) -> Distances {
        let mut distances = self.distances(self);
        for view in &mut distances.views {
            view.iter_mut().step_by(self.len() + 1).for_each(|own| *own = f32::INFINITY);
        }
        distances
    }
}

/// Squared distances from some images to others, in each view.
pub(crate) struct Distances {
    columns: usize,
    views: Vec<Vec<f32>>,
    pub weights: Vec<f32>,
    /// The most that a squared spread counts for in each view.
    pub ceilings: Vec<f32>,
}

impl Distances {
    pub(crate) fn row(&self, row: usize) -> Row<'_> {
        Row { distances: self, row }
    }

    pub(crate) fn rows(&self) -> impl IndexedParallelIterator<Item = Row<'_>> {
        (0..self.views[0].len() / self.columns).into_par_iter().map(|row| self.row(row))
    }

    /// Each view's distances from the images `rows` to the images `columns`.
    pub(crate) fn between(
        &self,
        rows: &[usize],
        columns: &[usize],
    ) -> impl Iterator<Item = impl Iterator<Item = f32>> {
        self.views.iter().map(move |view| {
            let row =
                move |row| columns.iter().map(move |column| view[row * self.columns + column]);
            rows.iter().copied().flat_map(row)
        })
    }
}

/// Squared distances from one image to others, in each view.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    distances: &'a Distances,
    row: usize,
}

impl<'a> Row<'a> {
    pub(crate) fn views(self) -> impl Iterator<Item = &'a [f32]> {
        (0..self.distances.views.len()).map(move |view| self.view(view))
    }

    pub(crate) fn view(self, view: usize) -> &'a [f32] {
        let Distances { columns, views, .. } = self.distances;
        &views[view][self.row * columns..][..*columns]
    }

    /// The sum over the views, each divided by its scale.
    pub(crate) fn blend(self, scales: &[f32]) -> Vec<f32> {
        let mut sums = vec![0.0; self.distances.columns];
        for (view, scale) in zip(self.views(), scales) {
            zip(&mut sums, view).for_each(|(sum, distance)| *sum += distance / scale);
        }
        sums
    }
}
