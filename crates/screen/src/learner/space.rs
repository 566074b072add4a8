//! The few directions in which a set's images differ, where a few answers can draw a boundary.

use std::iter::zip;

use faer::Mat;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rwgan_features::Features;

use crate::appearance::{Appearance, BLOCK};
use crate::statistics::{mean, normalise, smallest, spaced};

const DIMENSIONS: usize = 128;
/// The images whose principal directions are taken, and the rounds of the power method for that.
const FITTED: usize = 2000;
const POWERS: usize = 2;
/// An image's neighbours, and the most images that they are sought among.
const NEIGHBOURS: usize = 7;
const SEARCHED: usize = 4096;

/// A point of length 1 for each image, halfway between it and its neighbours.
pub(crate) struct Space {
    pub(super) points: Features,
    neighbours: Vec<Vec<usize>>,
}

impl Space {
    /// From the features of the same images in several views, each with its weight.
    pub(crate) fn of(views: &[(&Features, f64)]) -> Self {
        let all = Vec::from_iter(0..views[0].0.len());
        let own = Appearance::new([principal_components(views, &all)]);
        let searched = Vec::from_iter(spaced(&all, SEARCHED));
        let (among, mut neighbours) = (own.select(&searched), Vec::new());
        for block in all.chunks(BLOCK) {
            let distances = own.select(block).distances(&among);
            neighbours.par_extend(distances.rows().zip(block).map(|(row, &image)| {
                let others = zip(searched.iter().copied(), row.view(0).iter().copied());
                let nearest = smallest(others.filter(|&(other, _)| other != image), NEIGHBOURS);
                Vec::from_iter(nearest.into_iter().map(|(other, _)| other))
            }));
        }
        let own = own.view(0);
        let smoothed = neighbours.par_iter().enumerate().flat_map_iter(|(image, neighbours)| {
            let mut point = own.row(image).to_vec();
            for &other in neighbours {
                zip(&mut point, own.row(other))
                    .for_each(|(sum, it)| *sum += it / NEIGHBOURS as f32);
            }
            normalise(&mut point);
            point
        });
        Self { points: Features::new(own.dimensions(), smoothed.collect()), neighbours }
    }

    /// Each image's value plus the mean of its neighbours'.
    pub(super) fn smoothed(&self, values: &[f32]) -> Vec<f32> {
        let mean = |images: &Vec<usize>| {
            images.iter().map(|&it| values[it]).sum::<f32>() / NEIGHBOURS as f32
        };
        zip(values, &self.neighbours).map(|(own, neighbours)| own + mean(neighbours)).collect()
    }
}

/// The coordinates of `all` the images, once each view is centred and varies as much as its weight.
fn principal_components(views: &[(&Features, f64)], all: &[usize]) -> Features {
    let sample = Vec::from_iter(spaced(all, FITTED));
    let (mut centre, mut scales) = (Vec::new(), Vec::new());
    for &(view, weight) in views {
        let mean = mean(view, &sample);
        // The features have length 1, so this is their variance.
        let variance = 1.0 - mean.iter().map(|it| it * it).sum::<f64>();
        scales.resize(scales.len() + mean.len(), weight / variance.max(1e-6).sqrt());
        centre.extend(mean);
    }
    let columns = |images: &[usize]| {
        let mut matrix = Mat::zeros(centre.len(), images.len());
        for (column, &image) in images.iter().enumerate() {
            let values = views.iter().flat_map(|(view, _)| view.row(image));
            let scaled = zip(values, zip(&centre, &scales))
                .map(|(&it, (mean, scale))| (f64::from(it) - mean) * scale);
            zip(matrix.col_as_slice_mut(column), scaled).for_each(|(to, it)| *to = it);
        }
        matrix
    };

    let (fitted, mut random) = (columns(&sample), ChaCha8Rng::seed_from_u64(0));
    let dimensions = DIMENSIONS.min(centre.len()).min(sample.len());
    let mut basis = Mat::from_fn(centre.len(), dimensions, |_, _| random.random_range(-1.0..1.0));
    for _ in 0..POWERS {
        basis = (&fitted * (fitted.transpose() * &basis)).qr().compute_thin_Q();
    }
    let mut values = Vec::with_capacity(all.len() * dimensions);
    for block in all.chunks(BLOCK) {
        let projected = basis.transpose() * columns(block);
        values.extend(projected.col_iter().flat_map(|point| point.iter().map(|&it| it as f32)));
    }
    Features::new(dimensions, values)
}
