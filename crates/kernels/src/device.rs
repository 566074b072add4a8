//! Running work on a device, and whether to trust what comes back.

use std::mem;
use std::sync::{Mutex, PoisonError};

use burn::tensor::{Device, Tensor};

use crate::cpu::{map_tasks, with_workers_awake};

/// Whether `device` is the processor, with or without autodiff.
pub fn is_cpu(device: &Device) -> bool {
    device.clone().without_autodiff() == Device::flex()
}

/// How many of the batches that suit a processor's cache `device` should be given at once.
pub fn batch_factor(device: &Device) -> usize {
    match device {
        #[cfg(feature = "gpu")]
        _ if device.identity().is_some_and(|identity| identity.physical.is_some()) => {
            crate::gpu::multiprocessors(device).map_or(1, |count| count.div_ceil(16).max(2))
        }
        _ => 1,
    }
}

/// Whether what `device` has computed so far can be trusted. A GPU's kernels are each compared
/// with a plain twin when they are first needed, and the error says which was wrong.
pub fn verdict(device: &Device) -> Result<(), String> {
    match device {
        #[cfg(feature = "gpu")]
        _ if !is_cpu(device) => crate::gpu::proof::verdict(device),
        _ => Ok(()),
    }
}

/// Copies a tensor to the host, which waits for the device, and asks for its [`verdict`].
pub fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>, String> {
    let device = tensor.device();
    let values = tensor.try_into_vec_as().map_err(|error| error.to_string())?;
    verdict(&device).map(|()| values)
}

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Notes that a GPU goes on in a slower way, because the faster one was wrong.
pub fn warn(line: String) {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner).push(line);
}

/// The lines that have been [noted](warn) since this was last called.
pub fn take_warnings() -> Vec<String> {
    mem::take(&mut WARNINGS.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Runs a long stretch of work on `device`. On the CPU, the pool's threads stay awake to help.
pub fn drive<T: Send>(device: &Device, work: impl FnOnce() -> T + Send) -> T {
    if is_cpu(device) { with_workers_awake(work) } else { work() }
}

/// Applies `work` to independent batches. On the CPU each core takes whole batches, which spares
/// the waiting between operations.
pub fn map_batches<B: Sync, T: Send>(
    device: &Device,
    batches: &[B],
    work: impl Fn(&B) -> T + Sync,
) -> Vec<T> {
    match batches {
        [_, _, ..] if is_cpu(device) => map_tasks(batches, work),
        _ => batches.iter().map(work).collect(),
    }
}
