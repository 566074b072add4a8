//! GPUs: our own kernels for them, and what Burn does not tell or set.

mod attention;
mod buffer;
mod copy;
#[cfg(feature = "cuda")]
pub mod cuda;
mod filter;
mod formula;
mod linear;
mod node;
mod packed;
mod pixels;
mod product;
pub(crate) mod proof;
mod replay;

use std::path::Path;

use burn::backend::DispatchDevice;
use burn::tensor::{DType, Device, GradientCheckpointingStrategy, Tensor};
use cubecl::config::cache::CacheConfig;
use cubecl::config::{CubeClRuntimeConfig, RuntimeConfig};
use cubecl::device::WgpuDeviceKind;
use cubecl::prelude::Client;

pub(crate) use self::attention::self_attention;
pub(crate) use self::copy::{Region, assemble, extract};
pub(crate) use self::filter::resample_axes;
pub(crate) use self::formula::Formula;
pub(crate) use self::linear::{Pass, Shapes, multiply_stacks};
pub(crate) use self::node::tangent;
pub(crate) use self::packed::Flat;
pub(crate) use self::pixels::{place, unpack};
pub use self::proof::Switch;
pub use self::replay::Recording;
use crate::GpuPrecision;

/// Keeps compiled kernels in `folder`, unless a `cubecl.toml` names another place. It has no effect
/// once a GPU is in use.
pub fn cache_kernels_in(folder: &Path) {
    let mut config = CubeClRuntimeConfig::from_current_dir().override_from_env();
    config.compilation.cache = true;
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
    matches!(device.clone().without_autodiff().as_dispatch(), DispatchDevice::Cube(_))
}

/// What the products of `device` round to when `precision` is asked for.
pub(crate) fn rounding(device: &Device, precision: GpuPrecision) -> GpuPrecision {
    client(device).map_or(GpuPrecision::F32, |client| product::rounding(&client, precision))
}

/// How many multiprocessors `device` has, if it is a GPU.
pub(crate) fn multiprocessors(device: &Device) -> Option<usize> {
    client(device).as_ref().map(buffer::multiprocessors)
}

fn client(device: &Device) -> Option<Client> {
    match device.clone().without_autodiff().as_dispatch() {
        DispatchDevice::Cube(gpu) => Some(gpu.client()),
        _ => None,
    }
}

/// Whether `tensor` is on a GPU, in a form that our kernels can take.
pub(crate) fn holds<const D: usize>(tensor: &Tensor<D>) -> bool {
    tensor.dtype() == DType::F32
        && tensor.gradient_checkpointing_strategy() != Some(GradientCheckpointingStrategy::Balanced)
        && is_gpu(&tensor.device())
}
