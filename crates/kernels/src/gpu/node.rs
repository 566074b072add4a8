//! Kernels with any number of inputs and outputs, as one step of Burn's autodiff.
//!
//! Burn's steps have one output, and a number of inputs that is known when they are compiled. So
//! the inputs are joined by a chain of steps, and the outputs branch from its end. The gradients
//! travel beside those steps, which launch nothing.

use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use burn::tensor::Tensor;

use super::buffer::{Buffer, Values, tensor};
use crate::bridge::{Operand, differentiable_on};

/// One for each input or output. Those that are not wanted, or that no loss reached, are `None`.
pub(super) type Gradients = Vec<Option<Buffer>>;

/// Runs `kernel`, which is told which operands want a gradient. It returns its outputs, and the
/// map from their gradients to those of the operands.
pub(super) fn node<const D: usize, P>(
    operands: Vec<Operand>,
    kernel: impl FnOnce(Vec<Buffer>, &[bool]) -> (Vec<Buffer>, P),
) -> Vec<Tensor<D>>
where
    P: FnOnce(Gradients) -> Gradients + Send + 'static,
{
    let wanted = Vec::from_iter(operands.iter().map(Operand::is_tracked));
    let (outputs, pullback) = kernel(operands.iter().map(Operand::buffer).collect(), &wanted);
    // Stands for the value and the gradient of every step in between.
    let token = outputs[0].clone();
    let gradients = Shared(Arc::new(Mutex::new(vec![None; outputs.len()])));

    let mut chain = tensor::<1>(token.clone());
    for (at, operand) in operands.into_iter().enumerate().filter(|(at, _)| wanted[*at]) {
        let gradients = gradients.clone();
        chain = differentiable_on([chain.into(), operand], |_: [Buffer; 2], _| {
            (token.clone(), move |token| [Some(token), gradients.lock()[at].take()])
        });
    }
    let shared = gradients.clone();
    let hub: Tensor<1> = differentiable_on([chain.into()], |_: [Buffer; 1], _| {
        (token, move |token| {
            let of_outputs = mem::take(&mut *shared.lock());
            *shared.lock() = pullback(of_outputs);
            [Some(token)]
        })
    });
    let branch = |(at, output): (usize, Buffer)| {
        let gradients = gradients.clone();
        differentiable_on([hub.clone().into()], |_: [Buffer; 1], _| {
            (output, move |gradient: Buffer| {
                let mut gradients = gradients.lock();
                // Burn would add up the tokens, if each branch sent one.
                let is_first = gradients.iter().all(Option::is_none);
                gradients[at] = Some(gradient.clone());
                [is_first.then_some(gradient)]
            })
        })
    };
    outputs.into_iter().enumerate().map(branch).collect()
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Gradients>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Gradients> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The GPU's [`tangent`](crate::tangent), which launches nothing.
pub(crate) fn tangent(terms: Vec<(Operand, Buffer)>) -> Tensor<1> {
    let (values, slopes): (_, Vec<_>) = terms.into_iter().unzip();
    // Burn starts a backward pass by filling a tensor of this shape with ones.
    let value = slopes[0].view(0, &[0]);
    node(values, |_, _| (vec![value], move |_| slopes.into_iter().map(Some).collect())).remove(0)
}
