//! Metrics built on nearest neighbours. Distances are computed a tile at a time and not kept.

use std::iter::zip;

use rwgan_features::Features;

use crate::Result;
use crate::error::require;
use crate::matrix::columns;

/// The side of a tile of distances.
const TILE: usize = 512;

/// How two sets overlap, by the balls that reach from each image to its `k`-th nearest neighbour
/// in its own set (Kynkäänniemi et al. 2019; Naeem et al. 2020).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overlap {
    /// The share of samples inside some reference ball. Generated outliers lower it.
    pub precision: f64,
    /// The share of reference images inside some sample's ball.
    pub recall: f64,
    /// The mean number of reference balls around a sample, over `k`.
    pub density: f64,
    /// The share of reference balls that hold a sample.
    pub coverage: f64,
}

impl Overlap {
    /// Compares `samples` with `reference`. Each needs more than `k` images.
    ///
    /// # Panics
    /// If the two sets differ in dimensions, or `k` is 0.
    pub fn of(reference: &Features, samples: &Features, k: usize) -> Result<Self> {
        assert!(k > 0, "a ball reaches to at least one neighbour");
        let purpose = format!("precision with {k} neighbours");
        require(k.saturating_add(1), &purpose, "one side", reference.len().min(samples.len()))?;
        // An image is its own nearest neighbour.
        let [reference_radii, sample_radii] =
            [reference, samples].map(|set| nearest(set, set, k + 1));

        let mut balls_around = vec![0_usize; samples.len()];
        let mut covered = vec![false; reference.len()];
        let mut recalled = vec![false; reference.len()];
        for_each_distance(reference, samples, |real, sample, distance| {
            if distance < reference_radii[real] {
                balls_around[sample] += 1;
                covered[real] = true;
            }
            recalled[real] |= distance < sample_radii[sample];
        });
        Ok(Self {
            precision: share(balls_around.iter().map(|&balls| balls > 0)),
            recall: share(recalled.into_iter()),
            density: balls_around.iter().sum::<usize>() as f64 / (k * samples.len()) as f64,
            coverage: share(covered.into_iter()),
        })
    }
}

/// The share of `samples` that are nearer to one of `outliers` than to any of `clean`.
///
/// # Panics
/// If the sets differ in dimensions.
pub fn outlier_share(samples: &Features, clean: &Features, outliers: &Features) -> f64 {
    nearer_to_outliers(samples, clean, outliers).len() as f64 / samples.len().max(1) as f64
}

/// The indices of the samples that [`outlier_share`] counts.
///
/// # Panics
/// If the sets differ in dimensions.
pub fn nearer_to_outliers(samples: &Features, clean: &Features, outliers: &Features) -> Vec<usize> {
    let [to_clean, to_outlier] = [clean, outliers].map(|set| nearest(samples, set, 1));
    (0..samples.len()).filter(|&index| to_outlier[index] < to_clean[index]).collect()
}

fn share(flags: impl ExactSizeIterator<Item = bool>) -> f64 {
    let total = flags.len().max(1);
    flags.filter(|&flag| flag).count() as f64 / total as f64
}

/// The squared distance from each of `queries` to its `rank`-th nearest of `points`.
fn nearest(queries: &Features, points: &Features, rank: usize) -> Vec<f32> {
    let mut least = vec![f32::INFINITY; queries.len() * rank];
    for_each_distance(queries, points, |query, _, distance| {
        let ascending = &mut least[query * rank..][..rank];
        if distance < ascending[rank - 1] {
            let place = ascending.partition_point(|&nearer| nearer <= distance);
            ascending[place..].rotate_right(1);
            ascending[place] = distance;
        }
    });
    least.chunks_exact(rank).map(|ascending| ascending[rank - 1]).collect()
}

/// Calls `visit(i, j, ‖aᵢ - bⱼ‖²)` for every pair.
///
/// Rounding to `f32` hides the noise of the matrix product, so that equal pairs tie exactly.
fn for_each_distance(a: &Features, b: &Features, mut visit: impl FnMut(usize, usize, f32)) {
    assert_eq!(a.dimensions(), b.dimensions(), "features of different networks");
    let squared_norm = |row: &[f32]| row.iter().map(|&value| f64::from(value).powi(2)).sum();
    let [a_norms, b_norms]: [Vec<f64>; 2] =
        [a, b].map(|set| set.rows().map(squared_norm).collect());
    let tiles = |len: usize| (0..len).step_by(TILE).map(move |start| start..len.min(start + TILE));

    for a_tile in tiles(a.len()) {
        let a_vectors = columns(a, a_tile.clone());
        for b_tile in tiles(b.len()) {
            let products = columns(b, b_tile.clone()).transpose() * &a_vectors;
            for (column, i) in a_tile.clone().enumerate() {
                for (j, product) in zip(b_tile.clone(), products.col_as_slice(column)) {
                    let norms = a_norms[i] + b_norms[j];
                    let distance = norms - 2.0 * product;
                    visit(i, j, if distance > 1e-13 * norms { distance as f32 } else { 0.0 });
                }
            }
        }
    }
}
