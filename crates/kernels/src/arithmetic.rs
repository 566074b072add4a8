//! Counting the arithmetic of the CPU's matrix products, for benchmarks.

use std::sync::atomic::{AtomicU64, Ordering};

static DONE: [AtomicU64; Product::ALL.len()] = [const { AtomicU64::new(0) }; Product::ALL.len()];

/// What a matrix product computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Product {
    /// A dense layer, or either of its gradients.
    Dense,
    /// A convolution, or the gradient of a transposed one's input.
    Convolution,
    /// A transposed convolution, or the gradient of a convolution's input.
    Transposed,
    /// The gradient of a convolution's weight.
    ConvolutionWeight,
    /// The gradient of a transposed convolution's weight.
    TransposedWeight,
}

impl Product {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Dense,
        Self::Convolution,
        Self::Transposed,
        Self::ConvolutionWeight,
        Self::TransposedWeight,
    ];

    /// The floating-point operations of this kind that the process has done on the CPU. They are
    /// counted as the definition has them, although Winograd's method does fewer.
    pub fn operations(self) -> u64 {
        DONE[self as usize].load(Ordering::Relaxed)
    }

    /// `kernel`, which then counts so many multiplications, and as many additions.
    pub(crate) fn counted<V>(
        self,
        multiplications: usize,
        kernel: impl FnOnce(&V, &V) -> V,
    ) -> impl FnOnce(&V, &V) -> V {
        move |left, right| {
            self.count(multiplications);
            kernel(left, right)
        }
    }

    pub(crate) fn count(self, multiplications: usize) {
        DONE[self as usize].fetch_add(2 * multiplications as u64, Ordering::Relaxed);
    }
}
