//! Tensors as kernels see them: a buffer, with a shape and strides.

use burn::backend::Cube;
use burn::tensor::{DType, Shape, Tensor};
use burn_cubecl::ops::numeric::empty_device_contiguous_dtype;
pub(super) use burn_cubecl::tensor::CubeTensor as Buffer;
use cubecl::calculate_cube_count_elemwise;
use cubecl::prelude::*;

use crate::constant::constant_on;

/// The threads of a block, in every kernel but the product.
pub(super) const BLOCK: usize = 256;

/// A view may begin at any multiple of this many values. It is CUDA's 512 bytes, and wgpu asks for
/// at most half of that.
pub(crate) const ALIGNMENT: usize = 128;

pub(super) fn buffer<const D: usize>(tensor: Tensor<D>) -> Buffer {
    tensor.without_autodiff().try_into_primitive::<Cube>().expect("the operands share a device")
}

pub(super) fn tensor<const D: usize>(buffer: Buffer) -> Tensor<D> {
    Tensor::from_primitive::<Cube>(buffer)
}

/// What kernels need of a [`Buffer`].
pub(super) trait Values {
    fn dims(&self) -> &[usize];

    fn count(&self) -> usize {
        self.dims().iter().product()
    }

    /// An unwritten, dense buffer on the same device.
    fn empty(&self, dims: &[usize]) -> Buffer;

    /// A buffer of `words` on the same device, which is uploaded only once.
    fn table(&self, words: impl IntoIterator<Item = u32>) -> Buffer;

    /// The dense values from `start`, which is a multiple of [`ALIGNMENT`].
    fn view(&self, start: usize, dims: &[usize]) -> Buffer;

    /// How many values its binding holds, with any that its strides skip.
    fn capacity(&self) -> usize;

    fn argument(&self) -> BufferArg;
}

impl Values for Buffer {
    fn dims(&self) -> &[usize] {
        self.meta.shape()
    }

    fn empty(&self, dims: &[usize]) -> Buffer {
        // Offsets are 32 bits, and signed.
        assert!(
            dims.iter().product::<usize>() < 1 << 29,
            "too large a tensor; set train.micro_batch"
        );
        let (client, device) = (self.client.clone(), self.device.clone());
        empty_device_contiguous_dtype(client, device, Shape::from(dims.to_vec()), DType::F32)
    }

    fn table(&self, words: impl IntoIterator<Item = u32>) -> Buffer {
        buffer(constant_on(words.into_iter().collect(), tensor::<1>(self.clone()).device()))
    }

    fn view(&self, start: usize, dims: &[usize]) -> Buffer {
        let shape = Shape::from(dims.to_vec());
        let rest = self.capacity() - start - shape.num_elements();
        let handle = self.handle.clone().offset_start(4 * start as u64).offset_end(4 * rest as u64);
        Self::new_contiguous(self.client.clone(), self.device.clone(), shape, handle, self.dtype)
    }

    fn capacity(&self) -> usize {
        self.handle.size_in_used() as usize / 4
    }

    fn argument(&self) -> BufferArg {
        // SAFETY: the length is that of the binding.
        unsafe { BufferArg::from_raw_parts(self.handle.clone(), self.capacity()) }
    }
}

/// At least `count` blocks, numbered by `CUBE_POS`.
pub(super) fn blocks(client: &Client, count: usize) -> CubeCount {
    calculate_cube_count_elemwise(client, count, CubeDim::new_1d(1))
}

/// The blocks of a kernel with a thread for each of `count` things, and their size.
pub(super) fn threads(client: &Client, count: usize) -> (CubeCount, CubeDim) {
    (blocks(client, count.div_ceil(BLOCK)), CubeDim::new_1d(BLOCK as u32))
}

/// wgpu does not say, so it gets the count of a middling card.
pub(super) fn multiprocessors(client: &Client) -> usize {
    client.properties().hardware.num_streaming_multiprocessors.map_or(40, |count| count as usize)
}

/// Divides by multiplying, which a GPU does far faster. It takes numbers below 2³¹.
#[derive(CubeLaunch, CubeType)]
pub struct Divisor {
    pub value: u32,
    multiplier: u32,
    shift: u32,
}

pub(super) fn divisor(value: usize) -> DivisorLaunch {
    let value = value.max(1) as u64;
    let shift = value.next_power_of_two().ilog2();
    let multiplier = (((1 << shift) - value) << 32) / value + 1;
    DivisorLaunch::new(value as u32, multiplier as u32, shift)
}

/// The quotient and the remainder.
#[cube]
pub(super) fn divide(number: u32, by: &Divisor) -> (u32, u32) {
    let quotient = (u32::mul_hi(number, by.multiplier) + number) >> by.shift;
    (quotient, number - quotient * by.value)
}

/// Writes into the buffer of this `number`.
#[cube]
pub(super) fn write(
    buffers: &mut Sequence<Box<[f32]>>,
    #[comptime] number: usize,
    at: u32,
    value: f32,
) {
    let buffer = &mut buffers[number];
    buffer[at as usize] = value;
}
