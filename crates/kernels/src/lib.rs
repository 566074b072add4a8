//! The tensor operations that rwgan's networks are made of.
//!
//! Each takes and returns Burn tensors and works under Burn's autodiff. The CPU and GPUs each run
//! kernels of their own. Both are tested against the twins in [`plain`], which are written with
//! Burn's operations.
//!
//! Channels come last everywhere: images are `[batch, height, width, channels]`, dense weights
//! `[inputs, outputs]` and convolution weights `[height, width, inputs, outputs]`. Results do not
//! depend on the number of threads. Like Burn's own, these operations panic on mismatched shapes.
//!
//! ```
//! use burn::tensor::{Device, Tensor};
//! use rwgan_kernels::{Activation, activate, linear};
//!
//! let device = Device::flex();
//! let x = Tensor::<2>::from_floats([[1.0, 2.0]], &device);
//! let weight = Tensor::<2>::from_floats([[1.0], [-3.0]], &device);
//! let y = activate(linear(x, weight), None, Activation::LeakyRelu(0.2));
//! assert_eq!(y.into_scalar::<f32>(), -1.0);
//! ```

mod arithmetic;
mod bridge;
mod constant;
#[allow(unsafe_code)]
mod cpu;
mod device;
mod formula;
#[cfg(feature = "gpu")]
#[allow(unsafe_code)]
pub mod gpu;
mod launches;
mod ops;
mod packed;
pub mod plain;
mod precision;

pub use arithmetic::Product;
pub use constant::constant;
pub use cpu::Isa;
pub use device::{batch_factor, drive, is_cpu, map_batches, read, take_warnings, verdict, warn};
pub use formula::{Term, formula, formulas};
pub use launches::Launches;
pub use ops::activation::{Activation, activate, activation_pullback};
pub use ops::adam::{AdamStep, adam};
pub use ops::batch_norm::{Moments, Running, batch_norm};
pub use ops::conv::{Window, conv2d, conv2d_adjoint, conv2d_adjoint_with, conv2d_with};
pub use ops::epilogue::Epilogue;
pub use ops::frozen::{FrozenConv, FrozenLinear};
pub use ops::linear::{gram, linear, linear_adjoint, linear_adjoint_with, linear_with};
pub use ops::modulate::modulate;
pub use ops::pixel_norm::pixel_norm;
pub use ops::pixels::{Placement, pack_pixels, pixels, place, unpack_pixels};
pub use ops::pool::{Pooling, pool2d};
pub use ops::resample::{Filter, resample, resample_axes};
pub use ops::slice::{concatenate, narrow, split};
pub use ops::spectral::{power_step, spectral_norm};
pub use ops::stack::Stack;
pub use ops::tangent::tangent;
pub use ops::transformer::{Gelu, layer_norm, self_attention};
pub use packed::Packed;
pub use precision::{GpuPrecision, Precision};
