//! The operations of the generators, as nodes of a graph.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Range};

use burn::tensor::Tensor;
use rwgan_kernels::{Activation, Filter, Window};

use super::format::{Attribute, Constant, FLOAT, Graph, INT64, Node, Port};

/// A tensor of `D` axes in a graph that is being written. As in all of ONNX, channels come second.
#[derive(Clone)]
pub struct Symbol<'g, const D: usize> {
    graph: &'g RefCell<Graph>,
    name: String,
}

impl<'g, const D: usize> Symbol<'g, D> {
    pub(super) fn input(
        graph: &'g RefCell<Graph>,
        name: &str,
        element: i32,
        dims: &[usize],
    ) -> Self {
        graph.borrow_mut().inputs.push(Port::batch(name, element, dims));
        Self { graph, name: name.into() }
    }

    /// A constant in the same graph.
    pub(crate) fn constant<const E: usize>(&self, tensor: Tensor<E>) -> Symbol<'g, E> {
        let (dims, values) = (tensor.dims(), tensor.try_into_vec_as().expect("weights are floats"));
        Symbol { graph: self.graph, name: self.floats(&dims, &values) }
    }

    /// The rows of `table` that the input `classes` picks.
    pub(crate) fn class_vectors(&self, table: Tensor<2>) -> Symbol<'g, 2> {
        let classes = Symbol::<1>::input(self.graph, "classes", INT64, &[]);
        self.constant(table).then("Gather", [classes.name], [])
    }

    /// A vector with a value for each channel, shaped to be broadcast over this tensor.
    pub(crate) fn each_channel(&self, vector: Tensor<1>) -> Self {
        let mut dims = [1; D];
        dims[1] = vector.dims()[0];
        self.constant(vector.reshape(dims))
    }

    pub(crate) fn activate(self, bias: Option<Tensor<1>>, activation: Activation) -> Self {
        let x = bias.into_iter().fold(self, |x, bias| x.each_channel(bias) + x);
        match activation {
            Activation::Identity => x,
            Activation::LeakyRelu(slope) => {
                x.then("LeakyRelu", [], [Attribute::of_float("alpha", slope)])
            }
            Activation::Tanh => x.then("Tanh", [], []),
        }
    }

    /// Divided by the root of the mean square of its channels, plus `epsilon`.
    pub(crate) fn normalize(self, epsilon: f32) -> Self {
        let axes = Attribute::of_integers("axes", &[1]);
        let mean: Self = (self.clone() * self.clone()).then("ReduceMean", [], [axes]);
        self / (mean + epsilon).sqrt()
    }

    pub(crate) fn sqrt(self) -> Self {
        self.then("Sqrt", [], [])
    }

    pub(super) fn clip(self) -> Self {
        self.then("Clip", [-1.0, 1.0].map(|limit| self.floats(&[], &[limit])), [])
    }

    pub(crate) fn narrow(&self, axis: usize, Range { start, end }: Range<usize>) -> Self {
        self.then("Slice", [start, end, axis].map(|it| self.integers(&[it as i64])), [])
    }

    /// The batch stays, and each of its members takes `dims`, of which one may be -1.
    fn reshape<const E: usize>(&self, dims: &[i64]) -> Symbol<'g, E> {
        self.then("Reshape", [self.integers(&[&[0], dims].concat())], [])
    }

    /// The result of `operator` on this tensor and `others`.
    fn then<const E: usize>(
        &self,
        operator: &str,
        others: impl IntoIterator<Item = String>,
        attributes: impl Into<Vec<Attribute>>,
    ) -> Symbol<'g, E> {
        let nodes = &mut self.graph.borrow_mut().nodes;
        let name = format!("{operator}_{}", nodes.len());
        nodes.push(Node {
            inputs: [self.name.clone()].into_iter().chain(others).collect(),
            output: name.clone(),
            operator: operator.into(),
            attributes: attributes.into(),
        });
        Symbol { graph: self.graph, name }
    }

    fn floats(&self, dims: &[usize], values: &[f32]) -> String {
        self.store(FLOAT, dims, values.iter().flat_map(|it| it.to_le_bytes()).collect())
    }

    fn integers(&self, values: &[i64]) -> String {
        self.store(INT64, &[values.len()], values.iter().flat_map(|it| it.to_le_bytes()).collect())
    }

    fn store(&self, element: i32, dims: &[usize], bytes: Vec<u8>) -> String {
        let constants = &mut self.graph.borrow_mut().constants;
        let (name, dims) =
            (format!("constant_{}", constants.len()), dims.iter().map(|&it| it as u64));
        constants.push(Constant { dims: dims.collect(), element, name: name.clone(), bytes });
        name
    }
}

impl<'g> Symbol<'g, 2> {
    pub(crate) fn linear(&self, weight: Tensor<2>) -> Self {
        self.then("MatMul", [self.constant(weight).name], [])
    }

    /// Each row, followed by that of `other`.
    pub(crate) fn join(self, other: Self) -> Self {
        self.then("Concat", [other.name], [Attribute::of_integer("axis", 1)])
    }

    /// Each row as an image of `sides`, whose channels come last in the row. One of 1×1 pixels is
    /// broadcast over any other.
    pub(crate) fn images(&self, sides: [usize; 2]) -> Symbol<'g, 4> {
        if sides == [1, 1] {
            return self.reshape(&[-1, 1, 1]);
        }
        let pixels: Symbol<'g, 4> = self.reshape(&[sides[0] as i64, sides[1] as i64, -1]);
        pixels.then("Transpose", [], [Attribute::of_integers("perm", &[0, 3, 1, 2])])
    }
}

impl Symbol<'_, 4> {
    /// As [`rwgan_kernels::conv2d`].
    pub(crate) fn conv2d(&self, weight: Tensor<4>, window: Window) -> Self {
        self.convolve("Conv", weight, window)
    }

    /// As [`rwgan_kernels::conv2d_adjoint`], to the smallest size that fits.
    pub(crate) fn conv2d_adjoint(&self, weight: Tensor<4>, window: Window) -> Self {
        self.convolve("ConvTranspose", weight, window)
    }

    fn convolve(&self, operator: &str, weight: Tensor<4>, window: Window) -> Self {
        let attributes = [
            Attribute::of_integers("kernel_shape", &weight.dims()[..2]),
            Attribute::of_integers("strides", &[window.stride; 2]),
            Attribute::of_integers("pads", &window.padding.repeat(2)),
        ];
        self.then(operator, [self.constant(weight.permute([3, 2, 0, 1])).name], attributes)
    }

    /// As [`rwgan_kernels::resample_axes`].
    pub(crate) fn resample_axes(self, [down, across]: [&Filter; 2]) -> Self {
        let [down, across] =
            [down, &across.adjoint()].map(|it| self.floats(&it.dims(), &it.matrix()));
        let tall: Self = Self { graph: self.graph, name: down }.then("MatMul", [self.name], []);
        tall.then("MatMul", [across], [])
    }
}

macro_rules! arithmetic {
    ($($operator:ident::$method:ident),*) => {$(
        impl<const D: usize> $operator for Symbol<'_, D> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.then(stringify!($operator), [other.name], [])
            }
        }

        impl<const D: usize> $operator<f32> for Symbol<'_, D> {
            type Output = Self;

            fn $method(self, number: f32) -> Self {
                self.then(stringify!($operator), [self.floats(&[], &[number])], [])
            }
        }
    )*};
}

arithmetic!(Add::add, Mul::mul, Div::div);
