//! Small tensors that every step needs again.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use burn::tensor::{Device, Tensor, TensorData};

/// A tensor of `values` on `device`, outside autodiff. On a GPU it is uploaded once and kept for good,
/// so it is meant for what depends on the networks' shapes alone.
pub fn constant<const D: usize>(values: Vec<f32>, dims: [usize; D], device: &Device) -> Tensor<D> {
    /// By the bits of their values, with one for each device.
    static UPLOADED: Mutex<BTreeMap<Vec<u32>, Vec<Tensor<1>>>> = Mutex::new(BTreeMap::new());

    let device = device.clone().without_autodiff();
    if device == Device::flex() {
        return Tensor::from_data(TensorData::new(values, dims), &device);
    }
    let mut uploaded = UPLOADED.lock().unwrap_or_else(PoisonError::into_inner);
    let copies = uploaded.entry(values.iter().map(|value| value.to_bits()).collect()).or_default();
    let place = copies.iter().position(|copy| copy.device() == device).unwrap_or_else(|| {
        copies.push(Tensor::from_floats(&*values, &device));
        copies.len() - 1
    });
    copies[place].clone().reshape(dims)
}
