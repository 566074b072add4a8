//! The operations on traced values, each beside its pullback.

use std::iter::zip;
use std::ops::{Add, Mul};

use burn::tensor::Tensor;
use rwgan_kernels::{self as kernels, Activation, Epilogue, Filter, Window, concatenate};

use super::{Node, Traced};

impl<const D: usize> Traced<D> {
    /// The same values in another shape.
    pub fn reshape<const E: usize>(self, dims: [usize; E]) -> Traced<E> {
        let before = self.dims();
        self.map(|x| x.reshape(dims), move |gradient| gradient.reshape(before))
    }

    /// Repeats the values along axes of length 1.
    pub fn expand(self, dims: [usize; D]) -> Self {
        let before = self.dims();
        let repeated = Vec::from_iter((0..D).filter(|&axis| before[axis] != dims[axis]));
        self.map(
            |x| x.expand(dims),
            move |gradient| {
                kernels::formula([gradient], |[all]| {
                    repeated.iter().fold(all, |x, &axis| x.sum_dims(&[axis]))
                })
            },
        )
    }

    /// Cuts it along `axis` into parts of these `lens`.
    pub fn split(self, axis: usize, lens: &[usize]) -> Vec<Self> {
        let (dims, device, mut end) = (self.dims(), self.device(), 0);
        let trace = |value: Tensor<D>| {
            let (mut place, device) = (dims.map(|len| 0..len), device.clone());
            place[axis] = end..end + value.dims()[axis];
            end = place[axis].end;
            let pad = move |gradient| Tensor::zeros(dims, &device).slice_assign(place, gradient);
            Self { value, node: self.node.clone().map(|node| node.then(pad)) }
        };
        kernels::split(self.value, axis, lens).into_iter().map(trace).collect()
    }

    /// The `parts`, end to end along `axis`.
    pub fn concatenate(parts: impl IntoIterator<Item = Self>, axis: usize) -> Self {
        let (values, nodes): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|it| (it.value, it.node)).unzip();
        let lens = Vec::from_iter(values.iter().map(|value| value.dims()[axis]));
        let tape = nodes.iter().flatten().next().map(|node| node.tape.clone());
        let deliver = move |gradient| {
            for (node, part) in zip(nodes, kernels::split(gradient, axis, &lens)) {
                node.inspect(|node| node.gradient.add(part));
            }
        };
        Self {
            value: concatenate(values, axis),
            node: tape.map(|tape| Node::record(tape, deliver)),
        }
    }

    /// Notes that the last operation ended in `activation`.
    fn activated(self, activation: Activation) -> Self {
        self.map_by_output(
            |y| y,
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
        self.linear_with(weight, Epilogue::default())
    }

    /// [`kernels::linear_with`].
    pub fn linear_with(self, weight: Tensor<2>, epilogue: Epilogue<2>) -> Self {
        let (kept, (scaling, activation)) = (weight.clone(), undone(&epilogue));
        self.map(
            |x| kernels::linear_with(x, weight, epilogue),
            |gradient| kernels::linear_adjoint_with(gradient, kept, scaling),
        )
        .activated(activation)
    }

    /// `matrix * self`.
    pub fn mix_rows(self, matrix: Tensor<2>) -> Self {
        let transposed = matrix.clone().transpose();
        self.map(|x| kernels::linear(matrix, x), |gradient| kernels::linear(transposed, gradient))
    }

    /// The mean of each row, as a column.
    pub fn mean_of_rows(self) -> Self {
        let dims = self.dims();
        self.map(
            |x| kernels::formula([x], |[x]| x.mean_dims(&[1])),
            move |gradient| (gradient / dims[1] as f32).expand(dims),
        )
    }
}

impl Traced<4> {
    /// [`kernels::conv2d_with`].
    pub fn conv2d(self, weight: Tensor<4>, window: Window, epilogue: Epilogue<4>) -> Self {
        let ([_, height, width, _], kept) = (self.dims(), weight.clone());
        let (scaling, activation) = undone(&epilogue);
        self.map(
            |x| kernels::conv2d_with(x, weight, window, epilogue),
            move |gradient| {
                kernels::conv2d_adjoint_with(gradient, kept, window, [height, width], scaling)
            },
        )
        .activated(activation)
    }

    /// [`kernels::resample`].
    pub fn resample(self, filter: &Filter) -> Self {
        let adjoint = filter.adjoint();
        self.map(
            |x| kernels::resample(x, filter),
            move |gradient| kernels::resample(gradient, &adjoint),
        )
    }

    /// [`kernels::modulate`], with an `epilogue` that has no gain.
    pub fn modulate(
        self,
        scale: Traced<2>,
        shift: Option<Tensor<2>>,
        epilogue: Epilogue<4>,
    ) -> Self {
        let ([batch, _, _, channels], x, kept) =
            (self.dims(), self.value.clone(), scale.value.clone());
        let activation = epilogue.activation;
        self.zip(
            scale,
            |x, scale| kernels::modulate(x, scale, shift, epilogue),
            |gradient| kernels::modulate(gradient, kept, None, Epilogue::default()),
            move |gradient| {
                kernels::formula([gradient, x], |[gradient, x]| (gradient * x).sum_dims(&[1, 2]))
                    .reshape([batch, channels])
            },
        )
        .activated(activation)
    }
}

/// What of an `epilogue` the way back must repeat: its gain, and the slope of its activation.
fn undone<const D: usize>(epilogue: &Epilogue<D>) -> (Epilogue<D>, Activation) {
    (Epilogue { gain: epilogue.gain, ..Epilogue::default() }, epilogue.activation)
}
