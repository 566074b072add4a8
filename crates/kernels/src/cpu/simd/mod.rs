//! The few vector instructions that the kernels need, for each instruction set.

#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(target_arch = "aarch64")]
pub(super) use neon::Neon;
pub(super) use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, Avx512};

/// Evaluates an expression with `$vector` as the [`Vector`] of the current instruction set, which
/// the processor therefore supports. It must stand in an `unsafe` block.
macro_rules! with_vector {
    ($vector:ident => $work:expr) => {
        match $crate::cpu::Isa::current().level() {
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::isa::Level::Avx512 => with_vector!(Avx512, $vector, $work),
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::isa::Level::Avx2 => with_vector!(Avx2, $vector, $work),
            #[cfg(target_arch = "aarch64")]
            $crate::cpu::isa::Level::Neon => with_vector!(Neon, $vector, $work),
            $crate::cpu::isa::Level::Portable => with_vector!(Portable, $vector, $work),
        }
    };
    ($name:ident, $vector:ident, $work:expr) => {{
        type $vector = $crate::cpu::simd::$name;
        <$vector as $crate::cpu::simd::Vector>::enter(
            #[inline(always)]
            || $work,
        )
    }};
}
pub(super) use with_vector;

/// Side of the square that [`Vector::transpose`] moves.
pub(super) const SQUARE: usize = 8;

/// A register of `f32` lanes.
///
/// # Safety
///
/// Every method needs the processor to support the instruction set, and its pointers to be valid
/// for the lanes that it names.
pub(super) trait Vector: Copy {
    const LANES: usize;

    /// Runs `work`, which must be `#[inline(always)]`, as a function of its own that is compiled
    /// for this instruction set.
    unsafe fn enter(work: impl FnOnce());

    unsafe fn splat(value: f32) -> Self;
    unsafe fn load(from: *const f32) -> Self;
    unsafe fn store(self, to: *mut f32);
    /// Loads `count` lanes and zeroes the rest.
    unsafe fn load_first(from: *const f32, count: usize) -> Self;
    unsafe fn store_first(self, to: *mut f32, count: usize);
    unsafe fn add(self, other: Self) -> Self;
    /// `self + a * b`.
    unsafe fn add_product(self, a: Self, b: Self) -> Self;

    /// Hints that the cache line at `address` is needed soon. Any address is allowed.
    #[inline(always)]
    fn prefetch(_address: *const f32) {}

    /// Copies a [`SQUARE`] of values, transposed. Rows are a stride apart.
    #[inline(always)]
    unsafe fn transpose(from: *const f32, from_stride: usize, to: *mut f32, to_stride: usize) {
        for row in 0..SQUARE {
            for column in 0..SQUARE {
                // SAFETY: the caller vouches for both squares.
                unsafe { *to.add(column * to_stride + row) = *from.add(row * from_stride + column) }
            }
        }
    }
}
