//! Muon (Jordan et al. 2024): momentum whose singular values are all brought near 1.
//!
//! A few directions dominate the gradient of a convolution, and Adam follows those. Muon takes as
//! long a step in each of the others.

use burn::tensor::Tensor;
use rwgan_kernels::{GpuPrecision, Stack, constant, formula};

/// The momentum takes the place of Adam's first moment.
pub(super) const MOMENTUM: f64 = 0.5;
/// An odd polynomial that lifts small singular values fast, and keeps the rest near 1.
const QUINTIC: [f64; 3] = [3.4445, -4.775, 2.0315];
/// Of two Newton-Schulz steps each.
const PASSES: usize = 2;

/// Moves some of `weights` against their `momenta`, by a root mean square of about `rate`. Each of
/// those `matrices` is given by its place and its sides.
pub(super) fn muon(
    weights: &mut [Tensor<1>],
    momenta: &[Tensor<1>],
    matrices: Vec<(usize, [usize; 2])>,
    rate: f64,
) {
    let device = &weights[0].device();
    for stack in Stack::group(matrices, device) {
        let rates =
            stack.sides().map(|[rows, columns]| (rate * (rows.max(columns) as f64).sqrt()) as f32);
        let rates = constant(rates.collect(), [stack.sides().count(), 1, 1], device);
        let direction =
            GpuPrecision::current().at_least_tf32().scope(|| orthogonalize(stack.gather(momenta)));
        let inputs = [stack.gather(weights), direction, rates];
        stack.scatter(
            formula(inputs, |[weight, direction, rate]| weight - direction * rate),
            weights,
        );
    }
}

/// Newton-Schulz iteration, which is cheapest for tall `matrices`.
///
/// A step multiplies by a polynomial in the small Gram matrix, so the next Gram matrix follows without
/// the tall one. Rounding errors grow that way, so it is taken afresh for every second step, and never
/// in bf16.
fn orthogonalize(matrices: Tensor<3>) -> Tensor<3> {
    let ([a, b, c], [.., side]) = (QUINTIC, matrices.dims());
    let mut identity = vec![0.0; side * side];
    identity.iter_mut().step_by(side + 1).for_each(|value| *value = 1.0);
    let identity = constant(identity, [1, side, side], &matrices.device());
    let factor = |gram: &Tensor<3>| {
        let powers = [identity.clone(), gram.clone(), Stack::multiply(gram.clone(), gram.clone())];
        formula(powers, |[identity, gram, square]| identity * a + gram * b + square * c)
    };

    let unit = formula([matrices], |[x]| x * (x.square().sum_dims(&[1, 2]).sqrt() + 1e-12).recip());
    (0..PASSES).fold(unit, |x, _| {
        let gram = Stack::gram(x.clone());
        let first = factor(&gram);
        let second = factor(&Stack::multiply(Stack::multiply(first.clone(), gram), first.clone()));
        Stack::multiply(x, Stack::multiply(first, second))
    })
}
