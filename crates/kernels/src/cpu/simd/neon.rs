//! NEON, which every 64-bit Arm processor has.

// Each method body is one intrinsic or a few, under exactly the contract of the trait.
#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::aarch64::*;
use std::arch::asm;

use super::{SQUARE, Vector};

#[derive(Clone, Copy)]
pub(in crate::cpu) struct Neon(float32x4_t);

impl Vector for Neon {
    const LANES: usize = 4;

    #[inline(never)]
    unsafe fn enter(work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    unsafe fn splat(value: f32) -> Self {
        Self(vdupq_n_f32(value))
    }

    #[inline(always)]
    unsafe fn load(from: *const f32) -> Self {
        Self(vld1q_f32(from))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f32) {
        vst1q_f32(to, self.0);
    }

    #[inline(always)]
    unsafe fn load_first(from: *const f32, count: usize) -> Self {
        let zeros = vdupq_n_f32(0.0);
        let pair = || vcombine_f32(vld1_f32(from), vget_low_f32(zeros));
        Self(match count {
            0 => zeros,
            1 => vld1q_lane_f32::<0>(from, zeros),
            2 => pair(),
            3 => vld1q_lane_f32::<2>(from.add(2), pair()),
            _ => vld1q_f32(from),
        })
    }

    #[inline(always)]
    unsafe fn store_first(self, to: *mut f32, count: usize) {
        match count {
            0 => {}
            1 => vst1q_lane_f32::<0>(to, self.0),
            2 => vst1_f32(to, vget_low_f32(self.0)),
            3 => {
                vst1_f32(to, vget_low_f32(self.0));
                vst1q_lane_f32::<2>(to.add(2), self.0);
            }
            _ => self.store(to),
        }
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(vaddq_f32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn add_product(self, a: Self, b: Self) -> Self {
        Self(vfmaq_f32(self.0, a.0, b.0))
    }

    #[inline(always)]
    fn prefetch(address: *const f32) {
        // SAFETY: a prefetch never faults, and changes nothing that a program can see.
        unsafe {
            asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
        }
    }

    #[inline(always)]
    unsafe fn transpose(from: *const f32, from_stride: usize, to: *mut f32, to_stride: usize) {
        for top in (0..SQUARE).step_by(4) {
            for left in (0..SQUARE).step_by(4) {
                let [a, b, c, d] =
                    [0, 1, 2, 3].map(|row| vld1q_f32(from.add((top + row) * from_stride + left)));
                let (ac, bd) = (vzipq_f32(a, c), vzipq_f32(b, d));
                let (first, last) = (vzipq_f32(ac.0, bd.0), vzipq_f32(ac.1, bd.1));
                for (column, values) in [first.0, first.1, last.0, last.1].into_iter().enumerate() {
                    vst1q_f32(to.add((left + column) * to_stride + top), values);
                }
            }
        }
    }
}
