//! The values inside a formula, whose operations only extend its graph.

use std::array;
use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::graph::{Binary, Dims, Id, Node, Op, RANK, Reduction, Unary, broadcast, padded};

/// A formula that is being written.
#[derive(Clone)]
pub(crate) struct Graph {
    pub(crate) nodes: RefCell<Vec<Node>>,
    /// That of its results. Axes are numbered as in a tensor of this rank.
    pub(crate) rank: usize,
}

/// A tensor inside a [`formula`](crate::formula()). Its methods are those of a Burn tensor, but
/// reductions keep their axes, and operands broadcast.
#[derive(Clone, Copy)]
pub struct Term<'g> {
    pub(crate) graph: &'g Graph,
    pub(crate) id: Id,
}

impl Graph {
    pub(crate) fn new(rank: usize) -> Self {
        Self { nodes: RefCell::default(), rank }
    }

    pub(crate) fn input(&self, dims: &[usize]) -> Term<'_> {
        let number = self.nodes.borrow().len();
        self.push(Op::Input(number), padded(dims))
    }

    pub(crate) fn constant(&self, value: f64) -> Term<'_> {
        self.push(Op::Constant(value), [1; RANK])
    }

    /// A node that is already there is used again.
    pub(crate) fn push(&self, op: Op, dims: Dims) -> Term<'_> {
        let (node, mut nodes) = (Node { op, dims }, self.nodes.borrow_mut());
        let id = nodes.iter().position(|it| *it == node).unwrap_or_else(|| {
            nodes.push(node);
            nodes.len() - 1
        });
        Term { graph: self, id }
    }
}

impl Term<'_> {
    /// The sum of all values.
    pub fn sum(self) -> Self {
        self.reduce(Reduction::Sum, [1; RANK], true)
    }

    /// The mean of all values.
    pub fn mean(self) -> Self {
        self.reduce(Reduction::Mean, [1; RANK], true)
    }

    /// The largest value of a vector. Its gradient goes to the first such value alone.
    pub fn max(self) -> Self {
        self.max_dim(0)
    }

    /// The smallest, likewise.
    pub fn min(self) -> Self {
        -(-self).max()
    }

    /// The sums along some `axes`.
    pub fn sum_dims(self, axes: &[usize]) -> Self {
        self.reduce(Reduction::Sum, self.without(axes), axes.len() > 1)
    }

    /// The means along some `axes`.
    pub fn mean_dims(self, axes: &[usize]) -> Self {
        self.reduce(Reduction::Mean, self.without(axes), axes.len() > 1)
    }

    /// As [`Self::max`], along one `axis`.
    pub fn max_dim(self, axis: usize) -> Self {
        self.reduce(Reduction::Max, self.without(&[axis]), false)
    }

    /// Each value times itself.
    pub fn square(self) -> Self {
        self.unary(Unary::Square)
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.unary(Unary::Sqrt)
    }

    /// One over each value.
    pub fn recip(self) -> Self {
        self.unary(Unary::Recip)
    }

    /// The exponential.
    pub fn exp(self) -> Self {
        self.unary(Unary::Exp)
    }

    /// The hyperbolic tangent.
    pub fn tanh(self) -> Self {
        self.unary(Unary::Tanh)
    }

    /// The error function.
    pub fn erf(self) -> Self {
        self.unary(Unary::Erf)
    }

    /// Raises values to `least`.
    pub fn clamp_min(self, least: f64) -> Self {
        self.binary(Binary::ClampMin, self.graph.constant(least))
    }

    /// Lowers values to `most`.
    pub fn clamp_max(self, most: f64) -> Self {
        self.binary(Binary::ClampMax, self.graph.constant(most))
    }

    /// Multiplies negative values by `slope`, which is at least 0.
    pub fn leaky_relu(self, slope: f64) -> Self {
        self.binary(Binary::LeakyRelu, self.graph.constant(slope))
    }

    /// 1 where it is below `other`, and 0 elsewhere.
    pub fn lower(self, other: Self) -> Self {
        self.binary(Binary::Less, other)
    }

    /// 1 where it equals `other`, and 0 elsewhere.
    pub fn equal(self, other: Self) -> Self {
        self.binary(Binary::Equal, other)
    }

    /// The same values, through which no gradient passes.
    pub fn detach(self) -> Self {
        self.graph.push(Op::Detach(self.id), self.dims())
    }

    /// The index of each value along `axis`.
    pub fn position(self, axis: usize) -> Self {
        let (dims, axis) = (self.dims(), RANK - self.graph.rank + axis);
        self.graph.push(Op::Position, array::from_fn(|at| if at == axis { dims[at] } else { 1 }))
    }

    /// Repeats the values until they fill the shape of `other`.
    pub fn expand_like(self, other: Self) -> Self {
        self.expand(broadcast(self.dims(), other.dims()))
    }

    pub(crate) fn dims(self) -> Dims {
        self.graph.nodes.borrow()[self.id].dims
    }

    pub(crate) fn expand(self, dims: Dims) -> Self {
        if dims == self.dims() { self } else { self.graph.push(Op::Expand(self.id), dims) }
    }

    pub(crate) fn reduce(self, how: Reduction, dims: Dims, is_total: bool) -> Self {
        let op = Op::Reduce { how, of: self.id, is_total: is_total && dims == [1; RANK] };
        if dims == self.dims() { self } else { self.graph.push(op, dims) }
    }

    fn without(self, axes: &[usize]) -> Dims {
        let mut dims = self.dims();
        axes.iter().for_each(|axis| dims[RANK - self.graph.rank + axis] = 1);
        dims
    }

    fn unary(self, op: Unary) -> Self {
        self.graph.push(Op::Unary(op, self.id), self.dims())
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        self.graph.push(Op::Binary(op, self.id, other.id), broadcast(self.dims(), other.dims()))
    }
}

impl Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Unary::Neg)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Term<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary(Binary::$operator, other)
            }
        }

        impl $operator<f64> for Term<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.binary(Binary::$operator, self.graph.constant(other))
            }
        }

        impl<'g> $operator<Term<'g>> for f64 {
            type Output = Term<'g>;

            fn $method(self, other: Term<'g>) -> Term<'g> {
                other.graph.constant(self).binary(Binary::$operator, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
