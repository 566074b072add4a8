//! The tensor operations that rwgan's networks are made of.
//!
//! Each takes and returns Burn tensors and works under Burn's autodiff. On the CPU it runs a tuned
//! kernel. On a GPU it runs a kernel of ours where that spares many launches, or else its twin in
//! [`plain`], which is written with Burn's own operations and is what the kernels are tested against.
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
#[cfg(feature = "gpu")]
#[allow(unsafe_code)]
pub mod gpu;
mod launches;
mod ops;
pub mod plain;
mod precision;

pub use arithmetic::Product;
pub use bridge::{drive, is_cpu, is_real_gpu, map_batches};
pub use constant::constant;
pub use cpu::Isa;
pub use launches::Launches;
pub use ops::activation::{Activation, activate, activation_pullback};
pub use ops::adam::{AdamState, AdamStep, adam};
pub use ops::batch_norm::{Moments, batch_norm};
pub use ops::conv::{Window, conv2d, conv2d_adjoint};
pub use ops::frozen::{FrozenConv, FrozenLinear};
pub use ops::linear::{gram, linear, linear_adjoint};
pub use ops::modulate::modulate;
pub use ops::pixel_norm::pixel_norm;
pub use ops::pixels::{Placement, pixels, place};
pub use ops::pool::{Pooling, pool2d};
pub use ops::resample::{Filter, resample, resample_axes};
pub use ops::slice::{concatenate, narrow};
pub use ops::spectral::{power_step, spectral_norm};
pub use ops::transformer::{gelu, gelu_tanh, layer_norm, self_attention};
#[doc(hidden)]
pub use plain::take_rows;
pub use precision::Precision;
