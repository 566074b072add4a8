//! Moving the rows of a matrix.

use burn::tensor::Tensor;

use crate::plain;

/// Row `r` of the result is row `sources[r]` of `x`, or zeros for `None`. No row may be taken twice.
pub fn take_rows(x: Tensor<2>, sources: &[Option<usize>]) -> Tensor<2> {
    // Burn's gradient of a selection has one thread for each column, which walks all the rows.
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) && x.is_tracked() {
        let mut destinations = vec![None; x.dims()[0]];
        for (row, source) in sources.iter().enumerate() {
            source.iter().for_each(|&source| destinations[source] = Some(row));
        }
        return crate::bridge::differentiable_on([x.into()], |[x], _| {
            (plain::take_rows(x, sources), move |gradient| {
                [Some(plain::take_rows(gradient, &destinations))]
            })
        });
    }
    plain::take_rows(x, sources)
}
