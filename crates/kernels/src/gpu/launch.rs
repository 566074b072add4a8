//! Joins our kernels to Burn's tensors, and to its queue of fused operations.

use std::array;
use std::sync::Arc;

use burn::backend::tensor::FloatTensor;
use burn::backend::{Backend, Dispatch, backend_extension};
use burn::tensor::{Shape, Tensor};
use burn_cubecl::CubeBackend;
use burn_cubecl::kernel::{into_contiguous, untile};
use burn_cubecl::ops::numeric::empty_device_contiguous_dtype;
use burn_cubecl::tensor::CubeTensor;
use cubecl::calculate_cube_count_elemwise;
use cubecl::prelude::{BufferArg, Client, CubeCount, CubeDim};

/// The most inputs of a kernel.
const INPUTS: usize = 4;

/// The shape of a result, and what fills it from the inputs.
#[derive(Clone)]
struct Kernel(Shape, Arc<Fill>);

type Fill = dyn Fn([CubeTensor; INPUTS], CubeTensor) + Send + Sync;

#[backend_extension(Cube, Fusion)]
trait OwnKernels: Backend {
    #[fusion(dtype = a, shape = kernel.0.clone())]
    fn own_kernel(
        a: FloatTensor<Self>,
        b: FloatTensor<Self>,
        c: FloatTensor<Self>,
        d: FloatTensor<Self>,
        kernel: Kernel,
    ) -> FloatTensor<Self>;
}

impl OwnKernels for CubeBackend {
    fn own_kernel(
        a: FloatTensor<Self>,
        b: FloatTensor<Self>,
        c: FloatTensor<Self>,
        d: FloatTensor<Self>,
        kernel: Kernel,
    ) -> FloatTensor<Self> {
        let Kernel(shape, fill) = kernel;
        let out = empty_device_contiguous_dtype(a.client.clone(), a.device.clone(), shape, a.dtype);
        fill([a, b, c, d], out.clone());
        out
    }
}

/// A tensor of `dims`, which `fill` computes from `inputs` of any strides when Burn gets to it.
pub(super) fn from_views<const D: usize, const E: usize, const N: usize>(
    inputs: [&Tensor<D>; N],
    dims: [usize; E],
    fill: impl Fn([CubeTensor; N], CubeTensor) + Send + Sync + 'static,
) -> Tensor<E> {
    const { assert!(N <= INPUTS) };
    // An extension takes a fixed number of tensors, so the last one is repeated.
    let [a, b, c, d] = array::from_fn(|at| inputs[at.min(N - 1)].clone().into_dispatch());
    let fill = move |all: [CubeTensor; INPUTS], out| {
        fill(array::from_fn(|at| untile(all[at].clone())), out);
    };
    Tensor::from_dispatch(Dispatch::own_kernel(
        a,
        b,
        c,
        d,
        Kernel(Shape::new(dims), Arc::new(fill)),
    ))
}

/// As [`from_views`], for a kernel that takes dense tensors.
pub(super) fn from_dense<const D: usize, const E: usize, const N: usize>(
    inputs: [&Tensor<D>; N],
    dims: [usize; E],
    fill: impl Fn(&Client, [BufferArg; N], BufferArg) + Send + Sync + 'static,
) -> Tensor<E> {
    from_views(inputs, dims, move |inputs, out| {
        let inputs = inputs.map(|input| into_contiguous(input).into_buffer_arg());
        fill(&out.client.clone(), inputs, out.into_buffer_arg());
    })
}

/// The cubes of a kernel with a unit for each of `count` things, and their size.
pub(super) fn units(client: &Client, count: usize) -> (CubeCount, CubeDim) {
    let size = CubeDim::new_1d(64);
    (calculate_cube_count_elemwise(client, count, size), size)
}
