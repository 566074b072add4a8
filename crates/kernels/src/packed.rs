//! Lists of tensors that change together.

use std::iter::zip;
use std::mem;
use std::ops::Deref;

use burn::tensor::{Tensor, TensorData};

#[cfg(feature = "gpu")]
use crate::gpu::Flat;

/// A list of flat tensors outside autodiff, such as the weights of a network.
///
/// On a GPU they are views of one buffer, which never moves. So one launch updates them all, and a
/// recorded step finds them again. The price is that a tensor cloned out of the list changes with
/// it there. A clone of the whole list is a copy.
#[derive(Debug, Default)]
pub struct Packed {
    tensors: Vec<Tensor<1>>,
    #[cfg(feature = "gpu")]
    flat: Option<Flat>,
}

impl Packed {
    /// Lets `change` replace some of the tensors with others of the same length.
    pub fn update<T>(&mut self, change: impl FnOnce(&mut [Tensor<1>]) -> T) -> T {
        #[cfg(feature = "gpu")]
        if let Some(flat) = &self.flat {
            let mut tensors = self.tensors.clone();
            let result = change(&mut tensors);
            flat.assign(&tensors);
            return result;
        }
        change(&mut self.tensors)
    }

    /// Takes on the values of `tensors`.
    pub fn assign(&mut self, tensors: &[Tensor<1>]) {
        self.update(|own| own.clone_from_slice(tensors));
    }

    /// Takes on values from the host. A GPU gets them in one upload, and launches nothing.
    pub fn write(&mut self, values: Vec<Vec<f32>>) {
        #[cfg(feature = "gpu")]
        if let Some(flat) = &self.flat {
            return flat.write(&values);
        }
        for (tensor, values) in zip(&mut self.tensors, values) {
            *tensor = Tensor::from_data(TensorData::new(values, tensor.dims()), &tensor.device());
        }
    }

    /// Keeps a share `decay` of each value, and takes the rest from `target`.
    pub fn blend(&mut self, target: &Self, decay: Tensor<1>) {
        #[cfg(feature = "gpu")]
        if let Some((flat, target)) = self.flat().zip(target.flat()) {
            return flat.blend(target, decay);
        }
        let blend = |(own, target): (Tensor<1>, &Tensor<1>)| {
            (own - target.clone()) * decay.clone().into_scalar::<f32>() + target.clone()
        };
        self.tensors = zip(self.take(), target.iter()).map(blend).collect();
    }

    /// All of its values, and perhaps zeros, in as few tensors as need no copy.
    pub fn runs(&self) -> Vec<Tensor<1>> {
        #[cfg(feature = "gpu")]
        if let Some(flat) = &self.flat {
            return vec![flat.whole()];
        }
        self.tensors.clone()
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn flat(&self) -> Option<&Flat> {
        self.flat.as_ref()
    }

    /// Empties a list on the CPU, so that its tensors can be changed in place.
    pub(crate) fn take(&mut self) -> Vec<Tensor<1>> {
        mem::take(&mut self.tensors)
    }

    pub(crate) fn push(&mut self, tensor: Tensor<1>) {
        self.tensors.push(tensor);
    }
}

impl From<Vec<Tensor<1>>> for Packed {
    fn from(tensors: Vec<Tensor<1>>) -> Self {
        #[cfg(feature = "gpu")]
        let flat = tensors.first().is_some_and(crate::gpu::holds).then(|| Flat::new(&tensors));
        Self {
            #[cfg(feature = "gpu")]
            tensors: flat.as_ref().map_or(tensors, Flat::views),
            #[cfg(feature = "gpu")]
            flat,
            #[cfg(not(feature = "gpu"))]
            tensors,
        }
    }
}

impl FromIterator<Tensor<1>> for Packed {
    fn from_iter<I: IntoIterator<Item = Tensor<1>>>(tensors: I) -> Self {
        Vec::from_iter(tensors).into()
    }
}

impl Clone for Packed {
    fn clone(&self) -> Self {
        self.tensors.clone().into()
    }
}

impl Deref for Packed {
    type Target = [Tensor<1>];

    fn deref(&self) -> &[Tensor<1>] {
        &self.tensors
    }
}
