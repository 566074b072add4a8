//! A convolution and its two gradients, each as one [product](super::product). A dense layer is a
//! convolution of one row of pixels with a kernel of one tap.

use std::iter::zip;

use burn::tensor::Tensor;

use super::buffer::{Buffer, Values, buffer, tensor};
use super::formula::{Formula, Known, Tape};
use super::node::node;
use super::product::{Axis, Matrix, Phased, Plan, Product, Strides};
use crate::formula::Term;
use crate::{GpuPrecision, Window};

/// The shapes of `y = conv2d(x, weight, window)`.
#[derive(Clone, Copy)]
pub(crate) struct Shapes {
    x: [usize; 4],
    weight: [usize; 4],
    y: [usize; 4],
    window: Window,
}

/// What to compute from which two tensors.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pass {
    /// `y` from `x` and the weight.
    Forward,
    /// The gradient of `x`, from that of `y` and the weight.
    Adjoint,
    /// The gradient of the weight, from `x` and that of `y`.
    WeightGradient,
}

impl Shapes {
    pub(crate) fn new(batch: usize, size: [usize; 2], weight: [usize; 4], window: Window) -> Self {
        let [height, width] = window.output_size(size, [weight[0], weight[1]]);
        let (x, y) = ([batch, size[0], size[1], weight[2]], [batch, height, width, weight[3]]);
        Self { x, weight, y, window }
    }

    pub(crate) fn dense(rows: usize, [inputs, outputs]: [usize; 2]) -> Self {
        Self::new(1, [1, rows], [1, 1, inputs, outputs], Window::new(1, 0))
    }

    /// What `finish` makes of the forward or the adjoint `pass` of `input`. It may take more inputs
    /// of the result's shape, or with a value for each channel, and may not reduce.
    pub(crate) fn layer<const D: usize>(
        self,
        pass: Pass,
        [input, weight]: [Tensor<D>; 2],
        finish: impl for<'g> FnOnce(&'g Formula<D>, Term<'g>) -> Term<'g>,
    ) -> Tensor<D> {
        let (factors, formula) = ([&input, &weight].map(|it| buffer(it.clone())), Formula::new());
        let (plan, dims) = self.plan(pass, factors.each_ref());
        let sums = plan.sums(&formula.graph, &dims);
        let result = finish(&formula, sums).id;
        let (ids, others): (Vec<_>, Vec<_>) = formula.inputs.take().into_iter().unzip();
        let operands = [input.into(), weight.into()].into_iter().chain(others).collect();
        let mut results = node(operands, |mut buffers, wanted| {
            let (others, [wants_input, wants_weight]) =
                (buffers.split_off(2), [wanted[0], wanted[1]]);
            let sources = zip(&ids, &others).map(|(&id, it)| (id, it.dims().to_vec()));
            let wanted = [&[wants_input || wants_weight], &wanted[2..]].concat();
            let sources = [(sums.id, dims)].into_iter().chain(sources);
            let mut tape = Tape::new(&formula.graph, &[result], sources, &wanted);
            let mut known = Known::from_iter(zip(ids, others));
            plan.finish(sums, &mut known, &tape.needs());

            let ([input, weight], precision) = (factors, GpuPrecision::current());
            let (input, weight) = (wants_weight.then_some(input), wants_input.then_some(weight));
            (tape.keep(known), move |gradients| {
                let mut gradients = tape.pull_back(gradients);
                let of_sums = gradients.remove(0);
                let of_factors = of_sums.map_or([None, None], |of_sums| {
                    precision.scope(|| self.pull_back(pass, &of_sums, input, weight))
                });
                of_factors.into_iter().chain(gradients).collect()
            })
        });
        results.remove(0)
    }

    /// The gradients of the input and the weight, each from the other.
    fn pull_back(
        &self,
        pass: Pass,
        gradient: &Buffer,
        input: Option<Buffer>,
        weight: Option<Buffer>,
    ) -> [Option<Buffer>; 2] {
        let run = |pass, factors| {
            let (plan, dims) = self.plan(pass, factors);
            plan.run(&dims)
        };
        let (input, weight) = (input.as_ref(), weight.as_ref());
        let (back, pair) = match pass {
            Pass::Forward => (Pass::Adjoint, input.map(|x| [x, gradient])),
            _ => (Pass::Forward, input.map(|y| [gradient, y])),
        };
        [weight.map(|it| run(back, [gradient, it])), pair.map(|it| run(Pass::WeightGradient, it))]
    }

    /// The product for `factors`, and the shape of its result in their rank.
    fn plan(&self, pass: Pass, factors: [&Buffer; 2]) -> (Plan, Vec<usize>) {
        let [left, right] = factors.map(strides);
        let (shapes, result, product) = match pass {
            Pass::Forward => ([self.x, self.weight], self.y, self.forward(left, right)),
            Pass::Adjoint => ([self.y, self.weight], self.x, self.adjoint(left, right)),
            Pass::WeightGradient => {
                ([self.x, self.y], self.weight, self.weight_gradient(left, right))
            }
        };
        let first = 4 - factors[0].dims().len();
        assert_eq!(
            factors.map(Values::dims),
            shapes.each_ref().map(|it| &it[first..]),
            "the shapes of a product"
        );
        (Plan::new(product, factors), result[first..].into())
    }

    /// `y[pixel, output] = Σ patches[pixel, tap] · weight[tap, output]`.
    fn forward(&self, x: Strides, weight: Strides) -> Product {
        let [height, width, inputs, outputs] = self.weight;
        let taps = Axis::new([1, height, width, inputs], [0, weight[0], weight[1], weight[2]]);
        Product::new(
            self.patches(x),
            Matrix::new(Axis::flat(outputs, weight[3]), taps),
            rows(self.y),
        )
    }

    /// `weight[tap, output] = Σ patches[pixel, tap] · y[pixel, output]`.
    fn weight_gradient(&self, x: Strides, y: Strides) -> Product {
        let [batch, height, width, outputs] = self.y;
        let right = Matrix::new(Axis::flat(outputs, y[3]), Axis::new([batch, height, width, 1], y));
        Product::new(self.patches(x).transposed(), right, rows(self.weight))
    }

    /// A phase has the pixels of `x` whose row and column leave the same remainder by the stride.
    /// The same taps reach all of them, so no product is with a zero between the pixels of `y`.
    fn adjoint(&self, y: Strides, weight: Strides) -> Product {
        let ([batch, height, width, inputs], stride) = (self.x, self.window.stride);
        // Beyond two phases, the first tap changes evenly only if the phases begin where it is 0.
        let lead = self.window.padding.map(|it| if stride > 2 { it % stride } else { 0 });
        let reach = |axis: usize, phase| phase + (self.window.padding[axis] - lead[axis]) as isize;
        let [rows, columns] = [0, 1].map(|axis| (self.x[axis + 1] + lead[axis]).div_ceil(stride));
        let [high, wide] = [0, 1].map(|axis| self.weight[axis].div_ceil(stride));
        let (pixels, taps, step) =
            ([batch, rows, columns, 1], [1, high, wide, self.y[3]], stride as isize);

        let left = Matrix::new(Axis::over_image(pixels, y, 1), Axis::over_image(taps, y, -1))
            .within([self.y[1], self.y[2]], [y[1], y[2]], |axis, phase| reach(axis, phase) / step);
        let taps = Axis::over_image(taps, [0, weight[0], weight[1], weight[3]], step);
        let right = Matrix::new(Axis::flat(inputs, weight[2]), taps).within(
            [self.weight[0], self.weight[1]],
            [weight[0], weight[1]],
            |axis, phase| reach(axis, phase) % step,
        );
        let x = [height * width * inputs, width * inputs, inputs, 1].map(|it| it as isize);
        let target = Matrix::new(Axis::over_image(pixels, x, step), Axis::flat(inputs, 1)).within(
            [height, width],
            [x[1], x[2]],
            |axis, phase| phase - lead[axis] as isize,
        );
        Product { phases: [stride; 2], ..Product::new(left, right, target) }
    }

    /// For each pixel of `y`, the values of `x` under the window.
    fn patches(&self, x: Strides) -> Matrix {
        let ([batch, rows, columns, _], [height, width, inputs, _]) = (self.y, self.weight);
        let Window { stride, padding } = self.window;
        let pixels = Axis::over_image([batch, rows, columns, 1], x, stride as isize);
        Matrix::new(pixels, Axis::over_image([1, height, width, inputs], x, 1)).within(
            [self.x[1], self.x[2]],
            [x[1], x[2]],
            |axis, _| -(padding[axis] as isize),
        )
    }
}

/// The product of each of a stack of matrices with its partner, as a constant.
pub(crate) fn multiply_stacks(left: Tensor<3>, right: Tensor<3>) -> Tensor<3> {
    let ([count, height, _], [.., width]) = (left.dims(), right.dims());
    let [left, right] = [left, right].map(buffer);
    let stack = |dims: &[usize], [_, matrix, row, column]: Strides| Matrix {
        origin: Phased::new(|[_, number]| number * matrix),
        ..Matrix::new(Axis::flat(dims[1], row), Axis::flat(dims[2], column))
    };
    let dims = [count, height, width];
    let target = stack(&dims, [0, height * width, width, 1].map(|it| it as isize));
    let [of_left, of_right] = [&left, &right].map(|it| stack(it.dims(), strides(it)));
    let product =
        Product { phases: [1, count], ..Product::new(of_left, of_right.transposed(), target) };
    tensor(Plan::new(product, [&left, &right]).run(&dims))
}

/// A dense tensor, with a row for each pixel.
fn rows([batch, height, width, channels]: [usize; 4]) -> Matrix {
    Matrix::new(Axis::flat(batch * height * width, channels as isize), Axis::flat(channels, 1))
}

/// An axis that is missing, or has one value, has a stride of 0.
fn strides(buffer: &Buffer) -> Strides {
    let mut strides = [0; 4];
    let own = zip(buffer.dims(), buffer.meta.strides().iter());
    for (stride, (&len, &own)) in zip(&mut strides[4 - buffer.dims().len()..], own) {
        *stride = if len > 1 { own as isize } else { 0 };
    }
    strides
}
