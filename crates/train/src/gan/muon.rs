//! Muon (Jordan et al. 2024): momentum whose singular values are all brought near 1.
//!
//! A few directions dominate the gradient of a convolution, and Adam follows those. Muon takes as
//! long a step in each of the others.

use burn::tensor::Tensor;
use rwgan_kernels::{AdamState, constant, gram, linear};

const MOMENTUM: f32 = 0.5;
/// An odd polynomial that lifts small singular values fast, and keeps the rest near 1.
const QUINTIC: [f32; 3] = [3.4445, -4.775, 2.0315];
/// Of two Newton-Schulz steps each.
const PASSES: usize = 2;

/// Moves a weight whose last axis has so many `columns` by a root mean square of about `rate`.
/// The momentum takes the place of Adam's first moment.
pub(super) fn muon(state: AdamState, gradient: Tensor<1>, columns: usize, rate: f64) -> AdamState {
    let first = state.first * MOMENTUM + gradient * (1.0 - MOMENTUM);
    let rows = first.dims()[0] / columns;
    let direction = orthogonalize(first.clone().reshape([rows, columns])).reshape([-1]);
    let weight = state.weight - direction * (rate * (rows.max(columns) as f64).sqrt());
    AdamState { weight, first, ..state }
}

/// Newton-Schulz iteration, which is cheapest for a tall `matrix`.
///
/// A step multiplies by a polynomial in the small Gram matrix, so the next Gram matrix follows without
/// the tall one. Rounding errors grow that way, so it is taken afresh for every second step.
fn orthogonalize(matrix: Tensor<2>) -> Tensor<2> {
    let ([a, b, c], [_, side]) = (QUINTIC, matrix.dims());
    // `Tensor::eye` would upload its indices in every step.
    let mut identity = vec![0.0; side * side];
    identity.iter_mut().step_by(side + 1).for_each(|value| *value = 1.0);
    let identity = constant(identity, [side, side], &matrix.device());
    let factor = |gram: &Tensor<2>| {
        identity.clone() * a + gram.clone() * b + linear(gram.clone(), gram.clone()) * c
    };

    let norm = matrix.clone().square().sum().sqrt() + 1e-12;
    (0..PASSES).fold(matrix * norm.recip().unsqueeze(), |x, _| {
        let gram = gram(x.clone());
        let first = factor(&gram);
        let second = factor(&linear(linear(first.clone(), gram), first.clone()));
        linear(x, linear(first, second))
    })
}
