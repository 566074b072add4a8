//! Spectral normalisation (Miyato et al. 2018), of many flattened matrices at once.

use burn::tensor::Tensor;

use crate::{Stack, Term, formula, formulas, is_cpu, plain};

/// A shorter vector is divided by this instead of by its length.
pub(crate) const SHORTEST: f32 = 1e-12;

/// One step of the power method for each of `matrices`. It replaces the estimates of their singular
/// vectors: `v` has a value for each row, and `u` one for each column.
pub fn power_step(matrices: &[Tensor<1>], [v, u]: [&mut [Tensor<1>]; 2]) {
    for stack in stacks(matrices, v) {
        let [of_rows, of_columns] = [0, 1].map(|axis| stack.vectors(axis));
        let (matrix, old) = (stack.gather(matrices), of_rows.gather(v));
        let [new_v, new_u] = match is_cpu(&matrix.device()) {
            true => {
                plain::power_step(matrix.squeeze_dim(0), old.flatten(1, 2)).map(Tensor::unsqueeze)
            }
            false => formulas([matrix, old], |[matrix, v]| {
                let u = unit((matrix * v).sum_dims(&[1]), 2);
                [unit((matrix * u).sum_dims(&[2]), 1), u]
            }),
        };
        of_rows.scatter(new_v, v);
        of_columns.scatter(new_u, u);
    }
}

/// Divides each matrix by `vᵀ matrix u`, for the constant `[v, u]`. Gradients pass through the
/// divisor too.
pub fn spectral_norm(matrices: &mut [Tensor<1>], [v, u]: [&[Tensor<1>]; 2]) {
    for stack in stacks(matrices, v) {
        let (matrix, v, u) =
            (stack.gather(matrices), stack.vectors(0).gather(v), stack.vectors(1).gather(u));
        let normalized = match is_cpu(&matrix.device()) {
            true => plain::spectral_norm(matrix.squeeze_dim(0), [v, u].map(|it| it.flatten(1, 2)))
                .unsqueeze(),
            false => formula([matrix, v, u], |[matrix, v, u]| {
                matrix / (v * matrix * u).sum_dims(&[1, 2])
            }),
        };
        stack.scatter(normalized, matrices);
    }
}

fn stacks(matrices: &[Tensor<1>], v: &[Tensor<1>]) -> Vec<Stack> {
    let sides = |at: usize| [v[at].dims()[0], matrices[at].dims()[0] / v[at].dims()[0]];
    Stack::group((0..matrices.len()).map(|at| (at, sides(at))), &matrices[0].device())
}

fn unit(x: Term<'_>, axis: usize) -> Term<'_> {
    x / x.square().sum_dims(&[axis]).sqrt().clamp_min(SHORTEST.into())
}
