//! Between bytes on the host and numbers on a device.

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_kernels::Packed;
use rwgan_model::{Slot, WeightLayout, Weights};

use crate::error::{Error, Result};
use crate::store::Classes;
use crate::store::tensors::Tensors;

/// A pixel in `[-1, 1]`.
pub(crate) fn from_byte(byte: u8) -> f32 {
    f32::from(byte) / 127.5 - 1.0
}

/// The nearest byte.
pub(crate) fn to_byte(pixel: f32) -> u8 {
    (pixel * 127.5 + 128.0) as u8
}

/// Copies a tensor to the host, which waits for the device and fails if that has been found wrong.
pub(crate) fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>> {
    rwgan_kernels::read(tensor).map_err(Error::Device)
}

pub(crate) fn upload(values: Vec<f32>, device: &Device) -> Tensor<1> {
    let len = values.len();
    Tensor::from_data(TensorData::new(values, [len]), device)
}

/// A [one-hot](Classes::one_hot) row for each of the `chosen` classes.
pub(crate) fn one_hots(
    classes: &Classes,
    chosen: impl ExactSizeIterator<Item = usize>,
    device: &Device,
) -> Tensor<2> {
    let dims = [chosen.len(), classes.len()];
    let values = Vec::from_iter(chosen.flat_map(|class| classes.one_hot(class)));
    Tensor::from_data(TensorData::new(values, dims), device)
}

/// Copies `tensors` into `file`, named by `prefix` and their slots.
pub(crate) fn put(
    file: &mut Tensors,
    prefix: &str,
    slots: &[Slot],
    tensors: &[Tensor<1>],
) -> Result<()> {
    for (slot, tensor) in slots.iter().zip(tensors) {
        file.put(prefix, slot, read(tensor.clone())?);
    }
    Ok(())
}

pub(crate) fn put_weights(
    file: &mut Tensors,
    prefix: &str,
    layout: &WeightLayout,
    weights: &Weights,
) -> Result<()> {
    put(file, prefix, &layout.parameters, &weights.parameters)?;
    put(file, prefix, &layout.statistics, &weights.statistics)
}

/// The inverse of [`put`].
pub(crate) fn take(
    file: &mut Tensors,
    prefix: &str,
    slots: &[Slot],
    device: &Device,
) -> Result<Packed> {
    slots.iter().map(|slot| Ok(upload(file.take(prefix, slot)?, device))).collect()
}

pub(crate) fn take_weights(
    file: &mut Tensors,
    prefix: &str,
    layout: &WeightLayout,
    device: &Device,
) -> Result<Weights> {
    Ok(Weights {
        parameters: take(file, prefix, &layout.parameters, device)?,
        statistics: take(file, prefix, &layout.statistics, device)?,
    })
}

#[cfg(test)]
mod tests {
    use super::{from_byte, to_byte};

    #[test]
    fn bytes_round_trip_and_the_rest_saturates() {
        assert!((0..=255).all(|byte| to_byte(from_byte(byte)) == byte));
        assert_eq!([from_byte(0), from_byte(255)], [-1.0, 1.0]);
        assert_eq!([to_byte(-3.0), to_byte(3.0)], [0, 255]);
    }
}
