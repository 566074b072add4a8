//! The instruction that multiplies pairs of 16-bit integers, for each instruction set.

// Each method body is one intrinsic or two, under exactly the contract of the trait.
#![allow(unsafe_op_in_unsafe_fn)]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::array;
use std::ops::Range;

use super::Pair;
use super::tile::Product;
#[cfg(target_arch = "x86_64")]
use crate::cpu::{Isa, isa::Level};

/// [`Product::block`] with the best instructions there are, and otherwise under its contract.
pub(super) unsafe fn block(product: &Product<'_>, rows: Range<usize>, strips: Range<usize>) {
    #[cfg(target_arch = "x86_64")]
    match Isa::current().level() {
        Level::Avx512 if is_x86_feature_detected!("avx512vnni") => {
            return product.block::<__m512i, 4>(rows, strips);
        }
        Level::Avx512 | Level::Avx2 => return product.block::<__m256i, 2>(rows, strips),
        Level::Portable => {}
    }
    product.block::<[i32; 8], 1>(rows, strips);
}

/// A register of `COUNT` lanes of 32 bits and nothing else. Each holds a [`Pair`] or a sum.
///
/// # Safety
///
/// Every method needs the processor to support the instruction set.
pub(super) trait Lanes: Copy {
    const COUNT: usize = size_of::<Self>() / size_of::<Pair>();

    /// Runs `work`, which must be `#[inline(always)]`, compiled for this instruction set.
    unsafe fn enter(work: impl FnOnce());
    unsafe fn splat(pair: Pair) -> Self;
    /// Adds to each sum the dot product of its pairs in `a` and `b`.
    unsafe fn add_products(self, a: Self, b: Self) -> Self;

    /// `from` must be valid for all the lanes.
    #[inline(always)]
    unsafe fn load(from: *const Pair) -> Self {
        from.cast::<Self>().read_unaligned()
    }

    /// Hints that the cache line at `address` is needed soon. Any address is allowed.
    #[inline(always)]
    unsafe fn prefetch(_address: *const i8) {
        #[cfg(target_arch = "x86_64")]
        _mm_prefetch::<_MM_HINT_T1>(_address);
    }
}

#[inline(always)]
fn bits(pair: Pair) -> i32 {
    // SAFETY: both are four bytes, of any value.
    unsafe { std::mem::transmute(pair) }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for __m512i {
    #[inline(never)]
    #[target_feature(enable = "avx512f,avx512vnni,avx2")]
    unsafe fn enter(work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    unsafe fn splat(pair: Pair) -> Self {
        _mm512_set1_epi32(bits(pair))
    }

    #[inline(always)]
    unsafe fn add_products(self, a: Self, b: Self) -> Self {
        _mm512_dpwssd_epi32(self, a, b)
    }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for __m256i {
    #[inline(never)]
    #[target_feature(enable = "avx2")]
    unsafe fn enter(work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    unsafe fn splat(pair: Pair) -> Self {
        _mm256_set1_epi32(bits(pair))
    }

    #[inline(always)]
    unsafe fn add_products(self, a: Self, b: Self) -> Self {
        _mm256_add_epi32(self, _mm256_madd_epi16(a, b))
    }
}

/// Lets any processor resume a run that was begun in integers.
impl Lanes for [i32; 8] {
    #[inline(never)]
    unsafe fn enter(work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    unsafe fn splat(pair: Pair) -> Self {
        [bits(pair); 8]
    }

    #[inline(always)]
    unsafe fn add_products(self, a: Self, b: Self) -> Self {
        let halves = |lane: i32| [lane << 16 >> 16, lane >> 16];
        array::from_fn(|lane| {
            let ([a, c], [b, d]) = (halves(a[lane]), halves(b[lane]));
            // Only a row that is not finite can overflow, and its unit then makes it NaN.
            self[lane].wrapping_add(a * b).wrapping_add(c * d)
        })
    }
}
