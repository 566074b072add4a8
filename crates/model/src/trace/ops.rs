//! The operations on traced values, each beside its pullback.

use std::ops::{Add, Mul};

use burn::tensor::Tensor;
use rwgan_kernels::{self as kernels, Activation, Filter, Window};

use super::Traced;

impl<const D: usize> Traced<D> {
    /// The same values in another shape.
    pub fn reshape<const E: usize>(self, dims: [usize; E]) -> Traced<E> {
        let before = self.dims();
        self.map(|x| x.reshape(dims), move |gradient| gradient.reshape(before))
    }

    /// Repeats the values along axes of length 1.
    pub fn expand(self, dims: [usize; D]) -> Self {
        let before = self.dims();
        let repeated = (0..D).filter(move |&axis| before[axis] != dims[axis]);
        self.map(|x| x.expand(dims), |gradient| repeated.fold(gradient, Tensor::sum_dim))
    }

    /// `len` entries of `axis`, from `start`.
    pub fn narrow(self, axis: usize, start: usize, len: usize) -> Self {
        let (dims, device) = (self.dims(), self.device());
        let mut place = dims.map(|len| 0..len);
        place[axis] = start..start + len;
        self.map(
            |x| kernels::narrow(x, axis, start, len),
            move |gradient| Tensor::zeros(dims, &device).slice_assign(place, gradient),
        )
    }

    /// `activation(self + bias)`.
    pub fn activate(self, bias: Option<Tensor<1>>, activation: Activation) -> Self {
        self.map_by_output(
            |x| kernels::activate(x, bias, activation),
            move |gradient, y| kernels::activation_pullback(gradient, y, activation),
        )
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.map_by_output(Tensor::sqrt, |gradient, y| gradient / (y * 2.0))
    }

    /// One over each value.
    pub fn recip(self) -> Self {
        self.map_by_output(Tensor::recip, |gradient, y| -gradient * y.square())
    }
}

impl<const D: usize> Add for Traced<D> {
    type Output = Self;

    /// The shapes must be equal.
    fn add(self, other: Self) -> Self {
        self.zip(other, Tensor::add, |gradient| gradient, |gradient| gradient)
    }
}

impl<const D: usize> Add<f32> for Traced<D> {
    type Output = Self;

    fn add(self, constant: f32) -> Self {
        self.map(|x| x + constant, |gradient| gradient)
    }
}

impl<const D: usize> Mul for Traced<D> {
    type Output = Self;

    /// The shapes must be equal.
    fn mul(self, other: Self) -> Self {
        let (left, right) = (self.value.clone(), other.value.clone());
        self.zip(other, Tensor::mul, |gradient| gradient * right, |gradient| gradient * left)
    }
}

impl<const D: usize> Mul<f32> for Traced<D> {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        self.map(|x| x * factor, move |gradient| gradient * factor)
    }
}

impl Traced<2> {
    /// `self * weight`.
    pub fn linear(self, weight: Tensor<2>) -> Self {
        let kept = weight.clone();
        self.map(|x| kernels::linear(x, weight), |gradient| kernels::linear_adjoint(gradient, kept))
    }

    /// `matrix * self`.
    pub fn mix_rows(self, matrix: Tensor<2>) -> Self {
        let transposed = matrix.clone().transpose();
        self.map(|x| kernels::linear(matrix, x), |gradient| kernels::linear(transposed, gradient))
    }

    /// The mean of each row, as a column.
    pub fn mean_of_rows(self) -> Self {
        let dims = self.dims();
        self.map(|x| x.mean_dim(1), move |gradient| (gradient / dims[1] as f32).expand(dims))
    }
}

impl Traced<3> {
    /// Entry `index` of the middle axis.
    pub fn pick(self, index: usize) -> Traced<2> {
        let [batch, _, len] = self.dims();
        self.narrow(1, index, 1).reshape([batch, len])
    }
}

impl Traced<4> {
    /// [`kernels::conv2d`].
    pub fn conv2d(self, weight: Tensor<4>, window: Window) -> Self {
        let ([_, height, width, _], kept) = (self.dims(), weight.clone());
        self.map(
            |x| kernels::conv2d(x, weight, window),
            move |gradient| kernels::conv2d_adjoint(gradient, kept, window, [height, width]),
        )
    }

    /// [`kernels::resample`].
    pub fn resample(self, filter: &Filter) -> Self {
        let adjoint = filter.adjoint();
        self.map(
            |x| kernels::resample(x, filter),
            move |gradient| kernels::resample(gradient, &adjoint),
        )
    }

    /// [`kernels::modulate`].
    pub fn modulate(self, scale: Traced<2>, shift: Option<Tensor<2>>) -> Self {
        let ([batch, _, _, channels], x, kept) =
            (self.dims(), self.value.clone(), scale.value.clone());
        self.zip(
            scale,
            |x, scale| kernels::modulate(x, scale, shift),
            |gradient| kernels::modulate(gradient, kept, None),
            move |gradient| (gradient * x).sum_dims(&[1, 2]).reshape([batch, channels]),
        )
    }

    /// These channels, then those of `other`.
    pub fn append_channels(self, other: Self) -> Self {
        let (first, second) = (self.dims()[3], other.dims()[3]);
        self.zip(
            other,
            |a, b| Tensor::cat(vec![a, b], 3),
            move |gradient| gradient.narrow(3, 0, first),
            move |gradient| gradient.narrow(3, first, second),
        )
    }
}
