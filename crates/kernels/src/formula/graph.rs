//! A formula as a list of operations, each after its operands.

use std::array;

/// The most axes of a value: four of an image, and one for the parts of a split sum.
pub(crate) const RANK: usize = 5;

/// A shape, with ones in front.
pub(crate) type Dims = [usize; RANK];

/// The place of a node in its graph.
pub(crate) type Id = usize;

pub(crate) fn padded(dims: &[usize]) -> Dims {
    let mut padded = [1; RANK];
    padded[RANK - dims.len()..].copy_from_slice(dims);
    padded
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Neg,
    Square,
    Sqrt,
    Recip,
    Exp,
    Tanh,
    Erf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    /// 1 or 0.
    Less,
    Equal,
    /// The second operand of these three is a constant.
    ClampMin,
    ClampMax,
    LeakyRelu,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reduction {
    Sum,
    Mean,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Op {
    /// Its number keeps it apart from other inputs of the same shape.
    Input(usize),
    Constant(f64),
    /// The index of each value.
    Position,
    Expand(Id),
    Detach(Id),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// Over the axes in which the node is smaller than its operand. Burn sums all of a tensor
    /// in another order than one axis, so `is_total` says which was asked for.
    Reduce {
        how: Reduction,
        of: Id,
        is_total: bool,
    },
}

impl Op {
    pub(crate) fn operands(self) -> impl Iterator<Item = Id> {
        let pair = match self {
            Self::Input(_) | Self::Constant(_) | Self::Position => [None, None],
            Self::Expand(of) | Self::Detach(of) | Self::Unary(_, of) | Self::Reduce { of, .. } => {
                [Some(of), None]
            }
            Self::Binary(_, left, right) => [Some(left), Some(right)],
        };
        pair.into_iter().flatten()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Node {
    pub(crate) op: Op,
    pub(crate) dims: Dims,
}

/// The shape to which both broadcast.
pub(super) fn broadcast(left: Dims, right: Dims) -> Dims {
    array::from_fn(|axis| match (left[axis], right[axis]) {
        (1, len) | (len, 1) => len,
        (len, other) if len == other => len,
        _ => panic!("the shapes {left:?} and {right:?} do not broadcast"),
    })
}
