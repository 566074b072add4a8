//! Features as matrices in double precision.

use faer::{Mat, MatRef};
use rwgan_features::Features;

/// The chosen vectors as the columns of a matrix.
pub(crate) fn columns(
    features: &Features,
    chosen: impl ExactSizeIterator<Item = usize>,
) -> Mat<f64> {
    let mut matrix = Mat::zeros(features.dimensions(), chosen.len());
    for (column, index) in chosen.enumerate() {
        for (wide, &value) in matrix.col_as_slice_mut(column).iter_mut().zip(features.row(index)) {
            *wide = value.into();
        }
    }
    matrix
}

/// Adds `x xᵀ` to the lower triangle of `sum`, at half the cost of the whole product.
pub(crate) fn add_outer_products(sum: &mut Mat<f64>, x: MatRef<'_, f64>) {
    use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
    faer::linalg::matmul::triangular::matmul(
        sum,
        TriangularLower,
        faer::Accum::Add,
        x,
        Rectangular,
        x.transpose(),
        Rectangular,
        1.0,
        faer::get_global_parallelism(),
    );
}
