//! The CPU kernels, on plain arrays. All of the project's `unsafe` is below this module.

pub(crate) mod activation;
pub(crate) mod adam;
mod array;
pub(crate) mod attention;
pub(crate) mod batch_norm;
pub(crate) mod conv;
mod gemm;
pub(crate) mod int16;
mod isa;
pub(crate) mod matmul;
pub(crate) mod modulate;
mod parallel;
pub(crate) mod pixel_norm;
pub(crate) mod pool;
pub(crate) mod resample;
mod rows;
mod simd;
pub(crate) mod transformer;

pub(crate) use array::Array;
pub use isa::Isa;
pub(crate) use parallel::{map_tasks, once, with_workers_awake};
pub(crate) use rows::column_sums;
