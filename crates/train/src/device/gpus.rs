//! Listing the GPUs of each backend that is built in.

use burn::tensor::Device;
use rwgan_base::{Cache, CachePart};
use rwgan_kernels::gpu;

use super::{Backend, Choice, Found};

/// None of them is opened. The error says why there are none, and what to do.
#[cfg(feature = "cuda")]
pub(super) fn cuda() -> Result<Vec<Found>, String> {
    cache_kernels();
    let found = |(index, description)| {
        let name = Choice::Named(Backend::Cuda, index);
        Found { name, description, api: None, is_software: false, device: Device::cuda(index) }
    };
    Ok(gpu::cuda::names()?.into_iter().enumerate().map(found).collect())
}

/// Discrete GPUs, then integrated ones, then software adapters.
#[cfg(feature = "wgpu")]
pub(super) fn wgpu() -> Vec<Found> {
    cache_kernels();
    let devices = Device::enumerate(burn::tensor::DeviceType::Wgpu).into_vec().into_iter();
    let mut gpus: Vec<_> =
        devices.filter_map(|device| Some((device.identity()?, device))).collect();
    gpus.retain(|(identity, _)| !crashes(&identity.name));
    gpus.sort_by_key(|(identity, device)| (identity.physical.is_none(), !gpu::is_discrete(device)));
    let api = Some(gpu::graphics_api());
    let found = gpus.into_iter().enumerate().map(|(index, (identity, device))| {
        let (name, is_software) =
            (Choice::Named(Backend::Wgpu, index), identity.physical.is_none());
        Found { name, description: identity.name, api, is_software, device }
    });
    found.collect()
}

/// Whether `name` is a software adapter as old as Debian 12's, whose compiler crashes on CubeCL's SPIR-V.
#[cfg(feature = "wgpu")]
fn crashes(name: &str) -> bool {
    let llvm = name.strip_prefix("llvmpipe (LLVM ").and_then(|rest| rest.split('.').next());
    llvm.is_some_and(|major| major.parse().is_ok_and(|major: u32| major <= 15))
}

fn cache_kernels() {
    gpu::cache_kernels_in(&Cache::default().path(CachePart::Kernels));
}
