//! GPUs: our own kernel for them, and what Burn does not tell or set.

mod conv;
#[cfg(feature = "cuda")]
pub mod cuda;
mod plan;
mod product;

use std::path::Path;

use burn::backend::DispatchDevice;
use burn::tensor::{DType, Device, GradientCheckpointingStrategy, Tensor};
use cubecl::config::cache::CacheConfig;
use cubecl::config::{CubeClRuntimeConfig, RuntimeConfig};
use cubecl::device::WgpuDeviceKind;
use cubecl::ir::{DeviceProperties, ElemType, FloatKind};

pub(crate) use self::conv::{conv2d, conv2d_adjoint, linear, linear_adjoint};

/// Keeps compiled kernels and the results of tuning in `folder`, unless a `cubecl.toml` names another
/// place. It has no effect once a GPU is in use.
pub fn cache_kernels_in(folder: &Path) {
    let mut config = CubeClRuntimeConfig::from_current_dir().override_from_env();
    #[cfg(feature = "kernel-cache")]
    {
        config.compilation.cache = true;
    }
    if matches!(config.environment.path, CacheConfig::Target) {
        config.environment.path = CacheConfig::Directory(folder.into());
    }
    CubeClRuntimeConfig::try_set(config);
}

/// Whether `device` is a wgpu GPU with memory of its own.
pub fn is_discrete(device: &Device) -> bool {
    matches!(
        device.as_dispatch(),
        DispatchDevice::Cube(cubecl::Device::Wgpu(gpu)) if matches!(gpu.kind, WgpuDeviceKind::DiscreteGpu(_))
    )
}

/// Whether `tensor` is on a GPU, in a form that our operations can take.
pub(crate) fn holds<const D: usize>(tensor: &Tensor<D>) -> bool {
    is_on(tensor, |_| true)
}

/// Whether `tensor` is on a GPU that has no matrix instruction for f32, such as a V100 or any under
/// WGSL. Burn's convolution is not tiled there.
pub(crate) fn needs_tiling<const D: usize>(tensor: &Tensor<D>) -> bool {
    is_on(tensor, |gpu| {
        let matmul = &gpu.features.matmul;
        let takes_f32 = |kind| matches!(kind, ElemType::Float(FloatKind::F32 | FloatKind::TF32));
        !matmul.cmma.iter().chain(&matmul.mma).any(|form| takes_f32(form.a_type))
    })
}

/// Whether `tensor` is on a software adapter, which takes minutes to compile the products that
/// autotuning tries.
pub(crate) fn is_imitated<const D: usize>(tensor: &Tensor<D>) -> bool {
    is_on(tensor, |gpu| gpu.identity.physical.is_none())
}

fn is_on<const D: usize>(tensor: &Tensor<D>, suits: fn(&DeviceProperties) -> bool) -> bool {
    let device = tensor.device().without_autodiff();
    tensor.dtype() == DType::F32
        && tensor.gradient_checkpointing_strategy() != Some(GradientCheckpointingStrategy::Balanced)
        && matches!(device.as_dispatch(), DispatchDevice::Cube(gpu) if suits(gpu.client().properties()))
}
