//! GPUs: our own kernels for them, and what Burn does not tell or set.

mod attention;
#[cfg(feature = "cuda")]
pub mod cuda;
mod gelu;
mod launch;
mod linear;
mod norm;
mod pixels;
mod plan;
mod product;
mod products;
mod spectral;

use std::path::Path;

use burn::backend::DispatchDevice;
use burn::tensor::{DType, Device, GradientCheckpointingStrategy, Tensor};
use cubecl::config::cache::CacheConfig;
use cubecl::config::{CubeClRuntimeConfig, RuntimeConfig};
use cubecl::device::WgpuDeviceKind;

pub(crate) use self::attention::self_attention;
pub(crate) use self::gelu::gelu;
pub(crate) use self::linear::{conv2d, conv2d_adjoint, linear, linear_adjoint, resample_axes};
pub(crate) use self::norm::{layer_norm, unit_rows};
pub(crate) use self::pixels::{pixels, place};
pub use self::products::{Products, multiplies_matrices};
pub(crate) use self::spectral::{power_step, spectral_norm};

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

/// The graphics API that wgpu has settled on, such as `Vulkan`.
#[cfg(feature = "wgpu")]
pub fn graphics_api() -> &'static str {
    use cubecl::wgpu::wgpu::Backend;
    use cubecl::wgpu::{AutoGraphicsApi, GraphicsApi};

    match AutoGraphicsApi::backend() {
        Backend::Vulkan => "Vulkan",
        Backend::Metal => "Metal",
        Backend::Dx12 => "DirectX 12",
        Backend::Gl => "OpenGL",
        Backend::BrowserWebGpu | Backend::Noop => "WebGPU",
    }
}

pub(crate) fn is_gpu(device: &Device) -> bool {
    matches!(device.as_dispatch(), DispatchDevice::Cube(_))
}

/// Whether `tensor` is on a GPU, in a form that our kernels can take.
pub(crate) fn holds<const D: usize>(tensor: &Tensor<D>) -> bool {
    tensor.dtype() == DType::F32
        && tensor.gradient_checkpointing_strategy() != Some(GradientCheckpointingStrategy::Balanced)
        && is_gpu(&tensor.device().without_autodiff())
}
