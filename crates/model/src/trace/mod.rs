//! Gradients with respect to an input that Burn can differentiate again.
//!
//! Gradient penalties need the gradient of a gradient, and Burn's autodiff is first-order. So a
//! network runs on [`Traced`] values, whose every operation notes its own pullback, written with
//! ordinary tensor operations. Replaying the notes backwards gives the input gradient as just
//! another tracked tensor, and one `backward` through it is exact.
//!
//! For a piecewise linear critic that costs four passes a layer, the least possible.

mod ops;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use burn::tensor::{Device, Tensor};
use rwgan_kernels::{constant, is_cpu};

/// The outputs of `network`, and the gradient of their sum with respect to `input`.
///
/// ```
/// use burn::tensor::{Device, Tensor};
/// use rwgan_model::input_gradient;
///
/// let device = Device::flex().autodiff();
/// let weight = Tensor::<2>::from_floats([[3.0], [4.0]], &device).require_grad();
/// let (_, slope) = input_gradient(Tensor::ones([1, 2], &device), |x| x.linear(weight.clone()));
/// let gradients = slope.square().sum().backward();
/// assert_eq!(weight.grad(&gradients).unwrap().try_into_vec_as::<f32>().unwrap(), [6.0, 8.0]);
/// ```
pub fn input_gradient<const D: usize, const E: usize>(
    input: Tensor<D>,
    network: impl FnOnce(Traced<D>) -> Traced<E>,
) -> (Tensor<E>, Tensor<D>) {
    let source = Node { tape: Tape::default(), gradient: Rc::default() };
    let (dims, device) = (input.dims(), input.device());
    let output = network(Traced { value: input, node: Some(source.clone()) });
    if let Some(node) = &output.node {
        node.gradient.add(constant(vec![1.0], [1; E], &output.device()).expand(output.dims()));
    }
    source.tape.take().into_iter().rev().for_each(|pullback| pullback());
    (output.value, source.gradient.0.take().unwrap_or_else(|| Tensor::zeros(dims, &device)))
}

/// A tensor that may depend on the input of [`input_gradient`]. One made with `from` does not,
/// and its operations note nothing.
#[derive(Clone)]
pub struct Traced<const D: usize> {
    value: Tensor<D>,
    node: Option<Node<D>>,
}

type Tape = Rc<RefCell<Vec<Box<dyn FnOnce()>>>>;

#[derive(Clone)]
struct Node<const D: usize> {
    tape: Tape,
    gradient: Rc<Sum<D>>,
}

/// The gradients that a value has received from its uses so far.
#[derive(Default)]
struct Sum<const D: usize>(Cell<Option<Tensor<D>>>);

impl<const D: usize> Sum<D> {
    fn add(&self, term: Tensor<D>) {
        self.0.set(Some(self.0.take().into_iter().fold(term, |term, sum| term + sum)));
    }
}

/// Maps the gradient of an operation's output to that of one of its inputs.
trait Pullback<const OUT: usize, const IN: usize>: FnOnce(Tensor<OUT>) -> Tensor<IN> + 'static {}

impl<const OUT: usize, const IN: usize, F> Pullback<OUT, IN> for F where
    F: FnOnce(Tensor<OUT>) -> Tensor<IN> + 'static
{
}

impl<const D: usize> Node<D> {
    /// The node of a result, which hands its whole gradient to `deliver` on the way back.
    fn record(tape: Tape, deliver: impl FnOnce(Tensor<D>) + 'static) -> Self {
        let gradient = Rc::<Sum<D>>::default();
        let received = Rc::clone(&gradient);
        tape.borrow_mut().push(Box::new(move || received.0.take().map_or((), deliver)));
        Self { tape, gradient }
    }

    /// The node of a value computed from this one alone.
    fn then<const E: usize>(self, pullback: impl Pullback<E, D>) -> Node<E> {
        Node::record(self.tape, move |gradient| self.gradient.add(pullback(gradient)))
    }
}

impl<const D: usize> From<Tensor<D>> for Traced<D> {
    fn from(value: Tensor<D>) -> Self {
        Self { value, node: None }
    }
}

impl<const D: usize> Traced<D> {
    /// The value, cut loose from the trace.
    pub fn into_tensor(self) -> Tensor<D> {
        self.value
    }

    /// Whether a [formula](rwgan_kernels::formula()) should take the place of several operations on
    /// it. A formula notes no pullback, and the CPU keeps to the order of sums in stored runs.
    pub(crate) fn is_fusible(&self) -> bool {
        self.node.is_none() && !is_cpu(&self.device())
    }

    /// The value's shape.
    pub fn dims(&self) -> [usize; D] {
        self.value.dims()
    }

    /// The device for constants to combine it with.
    pub fn device(&self) -> Device {
        self.value.device().without_autodiff()
    }

    fn map<const E: usize>(
        self,
        forward: impl FnOnce(Tensor<D>) -> Tensor<E>,
        pullback: impl Pullback<E, D>,
    ) -> Traced<E> {
        Traced { value: forward(self.value), node: self.node.map(|node| node.then(pullback)) }
    }

    /// As [`Self::map`], for a pullback that also takes the output.
    fn map_by_output(
        self,
        forward: impl FnOnce(Tensor<D>) -> Tensor<D>,
        pullback: impl FnOnce(Tensor<D>, Tensor<D>) -> Tensor<D> + 'static,
    ) -> Self {
        let value = forward(self.value);
        let output = value.clone();
        Self { value, node: self.node.map(|node| node.then(|gradient| pullback(gradient, output))) }
    }

    /// As [`Self::map`], for two operands.
    fn zip<const E: usize>(
        self,
        other: Traced<E>,
        forward: impl FnOnce(Tensor<D>, Tensor<E>) -> Tensor<D>,
        to_self: impl Pullback<D, D>,
        to_other: impl Pullback<D, E>,
    ) -> Self {
        let node = match (self.node, other.node) {
            (None, None) => None,
            (Some(left), None) => Some(left.then(to_self)),
            (None, Some(right)) => Some(right.then(to_other)),
            (Some(left), Some(right)) => {
                Some(Node::record(left.tape, move |gradient: Tensor<D>| {
                    right.gradient.add(to_other(gradient.clone()));
                    left.gradient.add(to_self(gradient));
                }))
            }
        };
        Self { value: forward(self.value, other.value), node }
    }
}
