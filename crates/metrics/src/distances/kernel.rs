//! The kernel distance of Bińkowski et al., which is KID in Inception's features.

use faer::Mat;
use rand_mt::Mt;
use rwgan_features::Features;

use crate::Result;
use crate::error::require;
use crate::matrix::{add_outer_products, columns};

/// The random subsets that the distance is averaged over. The default is torch-fidelity's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subsets {
    /// How many pairs of subsets are drawn. At least one is.
    pub count: usize,
    /// Images in each subset, or in the smaller set if that is fewer.
    pub size: usize,
    /// The same seed draws the same subsets as torch-fidelity.
    pub seed: u32,
}

impl Default for Subsets {
    fn default() -> Self {
        Self { count: 100, size: 1000, seed: 2020 }
    }
}

/// An unbiased estimate of the squared maximum mean discrepancy, which can be below 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct KernelDistance {
    /// The mean over the subsets.
    pub mean: f64,
    /// The standard deviation over the subsets.
    pub deviation: f64,
    /// The number of images in each subset.
    pub subset_size: usize,
}

/// The distance under the kernel `(x·y / d + 1)³`.
///
/// # Panics
/// If the two sets differ in dimensions.
pub fn kernel_distance(a: &Features, b: &Features, subsets: Subsets) -> Result<KernelDistance> {
    assert_eq!(a.dimensions(), b.dimensions(), "features of different networks");
    let size = subsets.size.min(a.len()).min(b.len());
    require(2, "the kernel distance", "a subset", size)?;

    let mut generator = Mt::new(subsets.seed);
    let estimates: Vec<f64> = (0..subsets.count.max(1))
        .map(|_| {
            let [x, y] = [a, b].map(|set| {
                columns(set, permutation(set.len(), &mut generator).into_iter().take(size))
            });
            mean_within(&x) + mean_within(&y) - 2.0 * mean_between(&x, &y)
        })
        .collect();
    let count = estimates.len() as f64;
    let mean = estimates.iter().sum::<f64>() / count;
    let variance = estimates.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    Ok(KernelDistance { mean, deviation: variance.sqrt(), subset_size: size })
}

/// The kernel's mean over pairs of different columns.
fn mean_within(x: &Mat<f64>) -> f64 {
    let size = x.ncols();
    let mut products = Mat::zeros(size, size);
    add_outer_products(&mut products, x.transpose());
    let below_diagonal = (0..size).flat_map(|j| &products.col_as_slice(j)[j + 1..]);
    kernel_sum(below_diagonal, x.nrows()) / (size * (size - 1) / 2) as f64
}

/// The kernel's mean over all pairs of a column of `x` and one of `y`.
fn mean_between(x: &Mat<f64>, y: &Mat<f64>) -> f64 {
    let products = x.transpose() * y;
    let all = (0..y.ncols()).flat_map(|j| products.col_as_slice(j));
    kernel_sum(all, x.nrows()) / (x.ncols() * y.ncols()) as f64
}

fn kernel_sum<'a>(products: impl Iterator<Item = &'a f64>, dimensions: usize) -> f64 {
    let scale = (dimensions as f64).recip();
    products.map(|product| (product * scale + 1.0).powi(3)).sum()
}

/// `0..len` shuffled with the same draws as NumPy's `RandomState.permutation`.
fn permutation(len: usize, generator: &mut Mt) -> Vec<usize> {
    let mut order: Vec<usize> = (0..len).collect();
    for last in (1..len).rev() {
        let mask = (last + 1).next_power_of_two() - 1;
        let mut draws = std::iter::repeat_with(|| generator.next_u32() as usize & mask);
        order.swap(last, draws.find(|&draw| draw <= last).expect("the draws never end"));
    }
    order
}
