//! Features that need no training: how strongly each part of an image shows each of some random
//! patterns (Saxe et al. 2011).

use std::iter::zip;

use burn::tensor::{Device, Tensor, TensorData};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rwgan_data::{Fit, ImageDims, Mixture};
use rwgan_features::Features;
use rwgan_kernels::{Window, conv2d};

use crate::Appearance;

/// The side that images are resized to, and that of a pattern.
const SIDE: usize = 32;
const KERNEL: usize = 5;
const PATTERNS: usize = 64;
/// An image has so many parts each way.
const PARTS: usize = 4;
const DIMENSIONS: usize = PARTS * PARTS * PATTERNS;
/// Images convolved at once.
const PASS: usize = 32;

pub(super) fn appearance(images: &Mixture) -> Appearance {
    let shape = ImageDims::square(SIDE, images.dims().channels);
    let (device, mut random) = (Device::flex(), ChaCha8Rng::seed_from_u64(0));
    let taps = KERNEL * KERNEL * shape.channels;
    let weights: Vec<f32> = (0..taps * PATTERNS).map(|_| random.random_range(-1.0..1.0)).collect();
    let weights = Tensor::<2>::from_data(TensorData::new(weights, [taps, PATTERNS]), &device);
    // Without its mean, a pattern ignores brightness.
    let weights = weights.clone() - weights.mean_dim(0);
    let weights = weights.reshape([KERNEL, KERNEL, shape.channels, PATTERNS]);

    let mut values = Vec::with_capacity(images.len() * DIMENSIONS);
    for pass in Vec::from_iter(0..images.len()).chunks(PASS) {
        let levels =
            pass.iter().flat_map(|&index| images.picture(index).fit_by(Fit::Stretch, shape));
        let levels = Vec::from_iter(levels.map(|level| f32::from(level) / 127.5 - 1.0));
        let x = TensorData::new(levels, [pass.len(), SIDE, SIDE, shape.channels]);
        let maps =
            conv2d(Tensor::from_data(x, &device), weights.clone(), Window::new(1, KERNEL / 2));
        let maps: Vec<f32> = maps.try_into_vec_as().expect("they are f32");
        values.extend(maps.chunks(SIDE * SIDE * PATTERNS).flat_map(pooled));
    }
    Appearance::new([Features::new(DIMENSIONS, values)])
}

/// The root of the sum of each pattern's positive responses in each part.
fn pooled(map: &[f32]) -> impl Iterator<Item = f32> {
    let mut sums = [[0.0; PATTERNS]; PARTS * PARTS];
    for (pixel, responses) in map.chunks(PATTERNS).enumerate() {
        let [row, column] = [pixel / SIDE, pixel % SIDE].map(|at| at * PARTS / SIDE);
        zip(&mut sums[row * PARTS + column], responses).for_each(|(sum, it)| *sum += it.max(0.0));
    }
    sums.into_iter().flatten().map(f32::sqrt)
}
