//! Between bytes on the host and numbers on a device.

use burn::tensor::Tensor;

use crate::{Error, Result};

/// A pixel in `[-1, 1]`.
pub(crate) fn from_byte(byte: u8) -> f32 {
    f32::from(byte) / 127.5 - 1.0
}

/// The nearest byte.
pub(crate) fn to_byte(pixel: f32) -> u8 {
    (pixel * 127.5 + 128.0) as u8
}

/// Copies a tensor to the host, which waits for the device.
pub(crate) fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>> {
    tensor.try_into_vec_as().map_err(|error| Error::Device(error.to_string()))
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
