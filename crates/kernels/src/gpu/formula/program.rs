//! The arithmetic of a formula on single values, which is unrolled when a kernel is compiled.

use cubecl::prelude::*;

use super::schedule::reached;
use crate::formula::graph::{Binary, Id, Node, Op, Unary};

/// A value that a [`Program`] is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Leaf {
    /// One that is read from memory.
    Operand(usize),
    /// A constant. It is passed at the launch, so that another one needs no other kernel.
    Scalar(usize),
    /// A finished reduction, or the sum of a product.
    Total(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Leaf(Leaf),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Program {
    pub(crate) steps: Vec<Step>,
    /// The steps whose values it returns.
    pub(crate) results: Vec<usize>,
}

/// The nodes that the programs of one kernel are given.
pub(in crate::gpu) struct Leaves {
    pub(in crate::gpu) operands: Vec<Id>,
    pub(in crate::gpu) totals: Vec<Id>,
    pub(in crate::gpu) scalars: Vec<f32>,
}

impl Leaves {
    /// The program for some `results`. Its constants are added to the scalars.
    pub(in crate::gpu) fn program(&mut self, nodes: &[Node], results: &[Id]) -> Program {
        let place = |list: &[Id], id| list.iter().position(|&it| it == id);
        let leaf = |id| {
            let operand = place(&self.operands, id).map(Leaf::Operand);
            operand.or(place(&self.totals, id).map(Leaf::Total))
        };
        let (mut steps, mut step_of) = (Vec::new(), vec![0; nodes.len()]);
        for id in reached(nodes, results, |id| leaf(id).is_some()) {
            step_of[id] = steps.len();
            match (leaf(id), nodes[id].op) {
                (Some(leaf), _) => steps.push(Step::Leaf(leaf)),
                (_, Op::Constant(value)) => {
                    steps.push(Step::Leaf(Leaf::Scalar(self.scalars.len())));
                    self.scalars.push(value as f32);
                }
                (_, Op::Expand(of) | Op::Detach(of)) => step_of[id] = step_of[of],
                (_, Op::Unary(op, of)) => steps.push(Step::Unary(op, step_of[of])),
                (_, Op::Binary(op, a, b)) => steps.push(Step::Binary(op, step_of[a], step_of[b])),
                (_, op) => unreachable!("{op:?} is a leaf"),
            }
        }
        Program { steps, results: results.iter().map(|&id| step_of[id]).collect() }
    }
}

impl Program {
    pub(crate) fn reads(&self, operand: usize) -> bool {
        self.steps.contains(&Step::Leaf(Leaf::Operand(operand)))
    }

    /// The twin of [`run`].
    pub(in crate::gpu) fn on_host(&self, leaf: impl Fn(Leaf) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            values.push(match step {
                Step::Leaf(which) => leaf(which),
                Step::Unary(op, x) => match (op, values[x]) {
                    (Unary::Neg, x) => -x,
                    (Unary::Square, x) => x * x,
                    (Unary::Sqrt, x) => x.sqrt(),
                    (Unary::Recip, x) => x.recip(),
                    (Unary::Exp, x) => x.exp(),
                    (Unary::Tanh, x) => x.tanh(),
                    (Unary::Erf, x) => libm::erf(x),
                },
                Step::Binary(op, x, y) => match (op, values[x], values[y]) {
                    (Binary::Add, x, y) => x + y,
                    (Binary::Sub, x, y) => x - y,
                    (Binary::Mul, x, y) => x * y,
                    (Binary::Div, x, y) => x / y,
                    (Binary::Less, x, y) => f64::from(x < y),
                    (Binary::Equal, x, y) => f64::from(x == y),
                    (Binary::ClampMin, x, y) => x.clamp(y, f64::INFINITY),
                    (Binary::ClampMax, x, y) => x.clamp(f64::NEG_INFINITY, y),
                    (Binary::LeakyRelu, x, y) => x * if x > 0.0 { 1.0 } else { y },
                },
            });
        }
        self.results.iter().map(|&step| values[step]).collect()
    }
}

#[cube]
pub(in crate::gpu) fn run(
    operands: &Sequence<f32>,
    scalars: &Sequence<f32>,
    totals: &Sequence<f32>,
    #[comptime] program: &Program,
) -> Sequence<f32> {
    let mut values = Sequence::<f32>::new();
    #[unroll]
    for at in 0..comptime!(program.steps.len()) {
        let value = match comptime!(program.steps[at]) {
            Step::Leaf(Leaf::Operand(index)) => operands[index],
            Step::Leaf(Leaf::Scalar(index)) => scalars[index],
            Step::Leaf(Leaf::Total(index)) => totals[index],
            Step::Unary(op, x) => unary(op, values[x]),
            Step::Binary(op, x, y) => binary(op, values[x], values[y]),
        };
        values.push(value);
    }
    let mut results = Sequence::<f32>::new();
    #[unroll]
    for at in 0..comptime!(program.results.len()) {
        results.push(values[comptime!(program.results[at])]);
    }
    results
}

#[cube]
fn unary(#[comptime] op: Unary, x: f32) -> f32 {
    match op {
        Unary::Neg => -x,
        Unary::Square => x * x,
        Unary::Sqrt => f32::sqrt(x),
        Unary::Recip => 1.0f32 / x,
        Unary::Exp => f32::exp(x),
        // Some drivers divide two infinities beyond that.
        Unary::Tanh => f32::tanh(select(f32::abs(x) > 15.0f32, x / f32::abs(x) * 15.0f32, x)),
        Unary::Erf => Erf::erf(x),
    }
}

/// A NaN passes through the clamps.
#[cube]
fn binary(#[comptime] op: Binary, x: f32, y: f32) -> f32 {
    match op {
        Binary::Add => x + y,
        Binary::Sub => x - y,
        Binary::Mul => x * y,
        Binary::Div => x / y,
        Binary::Less => select(x < y, 1.0f32, 0.0f32),
        Binary::Equal => select(x == y, 1.0f32, 0.0f32),
        Binary::ClampMin => select(x < y, y, x),
        Binary::ClampMax => select(x > y, y, x),
        Binary::LeakyRelu => select(x > 0.0f32, x, x * y),
    }
}
