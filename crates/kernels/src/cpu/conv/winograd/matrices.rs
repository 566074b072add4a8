//! The three transforms of Winograd's algorithm, derived by Toom-Cook interpolation.
//!
//! They are constants of their types, so that the compiler leaves out their zeros and ones.

use super::TILE;
use crate::cpu::simd::Vector;

/// Where polynomials are evaluated, before a last point at infinity. Pairing 1/2 with -2 rounds
/// less than the customary 2 and -2.
const POINTS: [f64; 5] = [0.0, 1.0, -1.0, 0.5, -2.0];

/// A linear map from `N` values to `A` points.
pub(super) trait Transform<const N: usize, const A: usize>: Sync {
    const MATRIX: [[f32; N]; A];
}

/// Evaluates the polynomial whose coefficients are the inputs.
pub(super) struct Evaluation;

/// Row `p` holds the coefficients of the polynomial that is 1 at point `p` and 0 at the others.
pub(super) struct Interpolation;

impl<const N: usize, const A: usize> Transform<N, A> for Evaluation {
    const MATRIX: [[f32; N]; A] = {
        let (mut matrix, mut entry) = ([[1.0; N]; A], 0);
        while entry < A * N {
            let (point, power) = (entry / N, entry % N);
            if point + 1 == A && power + 1 < N {
                matrix[point][power] = 0.0;
            } else if point + 1 < A && power > 0 {
                matrix[point][power] = matrix[point][power - 1] * POINTS[point] as f32;
            }
            entry += 1;
        }
        matrix
    };
}

impl<const A: usize> Transform<A, A> for Interpolation {
    const MATRIX: [[f32; A]; A] = {
        assert!(TILE < A && A <= POINTS.len() + 1);
        let (mut matrix, mut entry) = ([[0.0; A]; A], 0);
        while entry < A * A {
            matrix[entry / A][entry % A] = lagrange::<A>(entry / A)[entry % A] as f32;
            entry += 1;
        }
        matrix
    };
}

const fn lagrange<const A: usize>(point: usize) -> [f64; A] {
    let (mut coefficients, mut other) = ([0.0; A], 0);
    coefficients[0] = 1.0;
    while other + 1 < A {
        let scale = if point + 1 < A { POINTS[point] - POINTS[other] } else { 1.0 };
        // Multiplies by `(x - POINTS[other]) / scale`, from the highest power down.
        let mut power = if other == point { 0 } else { A };
        while power > 0 {
            power -= 1;
            let lower = if power > 0 { coefficients[power - 1] } else { 0.0 };
            coefficients[power] = (lower - POINTS[other] * coefficients[power]) / scale;
        }
        other += 1;
    }
    coefficients
}

/// `matrix * square * matrixᵀ`, for a square that `read` gives and a result that `write` takes.
///
/// # Safety
///
/// The processor supports `V`.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "only counted loops are sure to unroll")]
pub(super) unsafe fn transform<V: Vector, const I: usize, const O: usize>(
    matrix: impl Fn(usize, usize) -> f32 + Copy,
    read: impl Fn(usize, usize) -> V,
    write: impl Fn(usize, usize, V),
) {
    // SAFETY: these operations need only the instruction set.
    unsafe {
        let mut columns = [[V::splat(0.0); I]; O];
        for y in 0..I {
            let mut row = [V::splat(0.0); I];
            for x in 0..I {
                row[x] = read(y, x);
            }
            let row = multiply::<V, I, O>(matrix, &row);
            for x in 0..O {
                columns[x][y] = row[x];
            }
        }
        for x in 0..O {
            let column = multiply::<V, I, O>(matrix, &columns[x]);
            for y in 0..O {
                write(y, x, column[y]);
            }
        }
    }
}

/// `matrix * vector`, under the contract of [`transform`].
#[inline(always)]
unsafe fn multiply<V: Vector, const I: usize, const O: usize>(
    matrix: impl Fn(usize, usize) -> f32,
    vector: &[V; I],
) -> [V; O] {
    // SAFETY: these operations need only the instruction set.
    unsafe {
        // Unlike 0, -0 changes nothing that it is added to, so the compiler drops that addition.
        let mut sums = [V::splat(-0.0); O];
        for (output, sum) in sums.iter_mut().enumerate() {
            for (input, &value) in vector.iter().enumerate() {
                match matrix(output, input) {
                    0.0 => {}
                    1.0 => *sum = sum.add(value),
                    weight => *sum = sum.add_product(V::splat(weight), value),
                }
            }
        }
        sums
    }
}
