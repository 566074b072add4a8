//! The storage that kernels read and write.

use std::mem::MaybeUninit;
use std::ops::Deref;

use burn::backend::flex::FlexTensor;
use burn::tensor::TensorData;

/// A dense, row-major array of `f32`, shared with Burn. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Array(FlexTensor);

impl Array {
    pub(crate) fn new(dims: &[usize], values: Vec<f32>) -> Self {
        Self(FlexTensor::from_data(TensorData::new(values, dims.to_vec())))
    }

    pub(crate) fn zeros(dims: &[usize]) -> Self {
        Self::new(dims, vec![0.0; dims.iter().product()])
    }

    /// Makes an array without clearing its memory first.
    ///
    /// # Safety
    ///
    /// `fill` must write every element.
    pub(super) unsafe fn build(dims: &[usize], fill: impl FnOnce(&mut [MaybeUninit<f32>])) -> Self {
        let len = dims.iter().product();
        let mut values = Vec::with_capacity(len);
        fill(&mut values.spare_capacity_mut()[..len]);
        // SAFETY: the caller's `fill` has initialised the first `len` elements.
        unsafe { values.set_len(len) };
        Self::new(dims, values)
    }

    pub(crate) fn dims(&self) -> &[usize] {
        self.0.layout().shape()
    }

    /// The length of the last axis.
    pub(crate) fn channels(&self) -> usize {
        *self.dims().last().expect("tensors have at least one axis")
    }

    /// Whether no other tensor shares the values.
    pub(super) fn is_unique(&self) -> bool {
        self.0.is_unique()
    }

    /// The values, copied first if another tensor shares them.
    pub(crate) fn make_mut(&mut self) -> &mut [f32] {
        let (start, end) = self.0.layout().contiguous_offsets().expect("arrays are dense");
        &mut self.0.storage_mut()[start..end]
    }
}

impl Deref for Array {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        self.0.as_slice().expect("arrays are dense and hold f32")
    }
}

impl From<FlexTensor> for Array {
    fn from(tensor: FlexTensor) -> Self {
        Self(if tensor.is_contiguous() { tensor } else { tensor.to_contiguous() })
    }
}

impl From<Array> for FlexTensor {
    fn from(array: Array) -> Self {
        array.0
    }
}
