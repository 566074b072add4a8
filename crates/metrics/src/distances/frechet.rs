//! The Fréchet distance between two Gaussians.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt_pivoting::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Side};

use crate::matrix::add_outer_products;
use crate::{Error, Result, Statistics};

/// `‖μ₁ - μ₂‖² + tr Σ₁ + tr Σ₂ - 2 tr √(Σ₁ Σ₂)`, which is FID in Inception's features.
///
/// With `Σ = L Lᵀ` and `M = L₁ᵀ L₂`, the product `Σ₁ Σ₂` has the nonzero eigenvalues of the
/// symmetric `M Mᵀ`. So nothing is ever complex, and singular covariances need no special case.
pub fn frechet_distance(a: &Statistics, b: &Statistics) -> Result<f64> {
    a.check_against(b.space, b.dimensions())?;
    let (first, second) = rayon::join(|| factor(&a.covariance), || factor(&b.covariance));
    let mut factors = [first?, second?];
    // The lower rank goes first, or rounding noise would stand in for eigenvalues that are 0.
    factors.sort_by_key(Mat::ncols);
    let cross = factors[0].transpose() * &factors[1];

    let mut square = Mat::zeros(cross.nrows(), cross.nrows());
    add_outer_products(&mut square, cross.as_ref());
    let eigenvalues = square.self_adjoint_eigenvalues(Side::Lower).or(Err(Error::NotCovariance))?;
    let shared: f64 = eigenvalues.iter().map(|value| value.max(0.0).sqrt()).sum();

    let spread = trace(&a.covariance) + trace(&b.covariance) - 2.0 * shared;
    Ok((&a.mean - &b.mean).squared_norm_l2() + spread.max(0.0))
}

fn trace(matrix: &Mat<f64>) -> f64 {
    matrix.diagonal().column_vector().sum()
}

/// An `L` with `L Lᵀ = covariance`, and as many columns as that has rank.
fn factor(covariance: &Mat<f64>) -> Result<Mat<f64>> {
    pivoted_cholesky(covariance).map_or_else(|| spectral_factor(covariance), Ok)
}

/// The fast way. It fails on a matrix that is not quite semidefinite, as one stored in `f32` is.
fn pivoted_cholesky(covariance: &Mat<f64>) -> Option<Mat<f64>> {
    let size = covariance.nrows();
    if covariance.norm_max() == 0.0 {
        return Some(Mat::zeros(size, 0));
    }
    let (mut work, mut order, mut inverse) = (covariance.clone(), vec![0; size], vec![0; size]);
    let (threads, tuning) = (faer::Par::Seq, Default::default());
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<usize, f64>(size, threads, tuning));
    let stack = MemStack::new(&mut scratch);
    let pivots = cholesky_in_place(work.as_mut(), &mut order, &mut inverse, threads, stack, tuning);
    let rank = pivots.ok()?.0.rank;

    let mut factor = Mat::zeros(size, rank);
    for j in 0..rank {
        let column = factor.col_as_slice_mut(j);
        for (&row, &value) in order.iter().zip(work.col_as_slice(j)).skip(j) {
            column[row] = value;
        }
    }
    let total = trace(covariance);
    ((factor.squared_norm_l2() - total).abs() <= 1e-9 * total).then_some(factor)
}

/// The sure way: eigenvectors scaled by the roots of their eigenvalues.
fn spectral_factor(covariance: &Mat<f64>) -> Result<Mat<f64>> {
    let eigen = covariance.self_adjoint_eigen(Side::Lower).or(Err(Error::NotCovariance))?;
    let (vectors, values) = (eigen.U(), eigen.S().column_vector());
    let size = values.nrows();
    if values[0] < -1e-3 * values[size - 1] {
        return Err(Error::NotCovariance);
    }
    // The eigenvalues ascend. The most negative shows how large the rounding noise is.
    let noise = (-values[0]).max(0.0);
    let first = values.iter().take_while(|&&value| value <= noise).count();
    Ok(Mat::from_fn(size, size - first, |i, j| vectors[(i, first + j)] * values[first + j].sqrt()))
}
