//! Small tensors that every step needs again.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use burn::tensor::{Device, Tensor, TensorData};

use crate::is_cpu;

/// A tensor of `values` on `device`, outside autodiff. On a GPU it is uploaded once and kept for good,
/// so it is meant for what depends on the networks' shapes alone.
pub fn constant<const D: usize>(values: Vec<f32>, dims: [usize; D], device: &Device) -> Tensor<D> {
    let device = device.clone().without_autodiff();
    match is_cpu(&device) {
        true => Tensor::from_data(TensorData::new(values, dims), &device),
        false => constant_on(values.into_iter().map(f32::to_bits).collect(), device).reshape(dims),
    }
}

/// The same for a GPU, from the `bits` of the values.
pub(crate) fn constant_on(bits: Vec<u32>, device: Device) -> Tensor<1> {
    /// One for each device.
    static UPLOADED: Mutex<BTreeMap<Vec<u32>, Vec<Tensor<1>>>> = Mutex::new(BTreeMap::new());

    let mut uploaded = UPLOADED.lock().unwrap_or_else(PoisonError::into_inner);
    let known =
        uploaded.get(&bits).and_then(|copies| copies.iter().find(|it| it.device() == device));
    known.cloned().unwrap_or_else(|| {
        let values = Vec::from_iter(bits.iter().copied().map(f32::from_bits));
        let copy = Tensor::from_data(TensorData::new(values, [bits.len()]), &device);
        uploaded.entry(bits).or_default().push(copy.clone());
        copy
    })
}
