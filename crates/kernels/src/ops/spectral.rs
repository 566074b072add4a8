//! Spectral normalisation (Miyato et al. 2018). Its vectors are single rows.

use burn::tensor::Tensor;

use crate::plain;

/// A shorter vector is divided by this instead of by its length.
pub(crate) const SHORTEST: f32 = 1e-12;

/// One step of the power method, from the estimate `v` of a singular vector of `matrix`. Returns the
/// next `v`, which has a value for each row, and `u`, which has one for each column.
pub fn power_step(matrix: Tensor<2>, v: Tensor<2>) -> [Tensor<2>; 2] {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&matrix) && !matrix.is_tracked() && !v.is_tracked() {
        return crate::gpu::power_step(matrix, v);
    }
    plain::power_step(matrix, v)
}

/// `matrix / vᵀ matrix u`, for the constant `[v, u]`. Gradients pass through the divisor too.
pub fn spectral_norm(matrix: Tensor<2>, vectors: [Tensor<2>; 2]) -> Tensor<2> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&matrix) {
        return crate::gpu::spectral_norm(matrix, vectors);
    }
    plain::spectral_norm(matrix, vectors)
}
