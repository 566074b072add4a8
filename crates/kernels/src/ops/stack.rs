//! Matrices of several shapes, padded with zeros and stacked, so that a GPU takes them together.

use std::cmp::Reverse;
use std::iter::zip;

use burn::tensor::{Device, Tensor};

use crate::{gram, is_cpu, linear};

/// The most zeros in a stack. A GPU reads so many in the time of a launch or two.
const MOST_PADDING: usize = 1 << 20;

/// Some of a list of matrices. On the CPU each matrix is a stack of its own.
#[derive(Clone, Debug)]
pub struct Stack {
    /// The place of each in the list, and its rows and columns.
    members: Vec<(usize, [usize; 2])>,
}

impl Stack {
    /// Stacks that together hold the `matrices`, each given by its place and its sides.
    pub fn group(
        matrices: impl IntoIterator<Item = (usize, [usize; 2])>,
        device: &Device,
    ) -> Vec<Self> {
        let (mut matrices, mut stacks) = (Vec::from_iter(matrices), Vec::<Self>::new());
        matrices.sort_by_key(|&(_, [rows, columns])| Reverse(rows * columns));
        for member in matrices {
            let padding =
                |stack: &Self| Self { members: [&stack.members[..], &[member]].concat() }.padding();
            let best = stacks.iter_mut().min_by_key(|stack| padding(stack) - stack.padding());
            match best.filter(|stack| padding(stack) <= MOST_PADDING && !is_cpu(device)) {
                Some(stack) => stack.members.push(member),
                None => stacks.push(Self { members: vec![member] }),
            }
        }
        stacks
    }

    /// The rows and columns of each of its matrices.
    pub fn sides(&self) -> impl Iterator<Item = [usize; 2]> {
        self.members.iter().map(|&(_, sides)| sides)
    }

    /// The stack of vectors that have a value for each row of its matrices, or for each column.
    #[must_use]
    pub fn vectors(&self, axis: usize) -> Self {
        let mut members = self.members.clone();
        members.iter_mut().for_each(|(_, sides)| sides[1 - axis] = 1);
        Self { members }
    }

    /// Its members among the flattened matrices of `list`.
    pub fn gather(&self, list: &[Tensor<1>]) -> Tensor<3> {
        match Vec::from_iter(self.members.iter().map(|&(place, _)| list[place].clone())) {
            #[cfg(feature = "gpu")]
            parts if parts.len() > 1 => crate::gpu::assemble(parts, self.regions(), self.dims()),
            mut only => only.remove(0).reshape(self.dims()),
        }
    }

    /// Puts the matrices of `stack` in their places in `list`.
    pub fn scatter(&self, stack: Tensor<3>, list: &mut [Tensor<1>]) {
        let parts = match Vec::from_iter(self.sides().map(|[rows, columns]| [rows * columns])) {
            #[cfg(feature = "gpu")]
            lens if lens.len() > 1 => crate::gpu::extract(stack, self.regions(), &lens),
            only => vec![stack.reshape(only[0])],
        };
        zip(&self.members, parts).for_each(|(&(place, _), part)| list[place] = part);
    }

    /// The product of each matrix of one stack with its partner in another, as a constant.
    pub fn multiply(left: Tensor<3>, right: Tensor<3>) -> Tensor<3> {
        #[cfg(feature = "gpu")]
        if crate::gpu::holds(&left) {
            return crate::gpu::multiply_stacks(left, right);
        }
        linear(left.squeeze_dim(0), right.squeeze_dim(0)).unsqueeze()
    }

    /// The [`gram`] matrix of each, likewise.
    pub fn gram(stack: Tensor<3>) -> Tensor<3> {
        match is_cpu(&stack.device()) {
            true => gram(stack.squeeze_dim(0)).unsqueeze(),
            false => Self::multiply(stack.clone().transpose(), stack),
        }
    }

    fn dims(&self) -> [usize; 3] {
        let longest = |axis: usize| self.sides().map(|sides| sides[axis]).max().unwrap_or(0);
        [self.members.len(), longest(0), longest(1)]
    }

    fn padding(&self) -> usize {
        let values = self.sides().map(|[rows, columns]| rows * columns);
        self.dims().iter().product::<usize>() - values.sum::<usize>()
    }

    #[cfg(feature = "gpu")]
    fn regions(&self) -> Vec<crate::gpu::Region> {
        let [_, rows, columns] = self.dims();
        let region = |(number, sides)| crate::gpu::Region {
            start: number * rows * columns,
            sides,
            pitch: columns,
            padded: [rows, columns],
        };
        self.sides().enumerate().map(region).collect()
    }
}
