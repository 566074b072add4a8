//! The processes that train one run.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use burn::tensor::{Tensor, TensorData};
use rwgan_kernels::{Packed, concatenate};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::device;

/// How the processes of a [`ProcessGroup`] reach each other, such as through MPI.
///
/// All of them make the same calls in the same order, one at a time. A link that fails must end
/// the process, because the others would wait for ever.
pub trait Link: Send + Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn ranks(&self) -> usize;

    /// The sum of every process's `values`, the same to the bit in each.
    fn sum(&self, values: &[f32]) -> Vec<f32>;

    /// The `bytes` of rank `from`.
    fn broadcast(&self, from: usize, bytes: Vec<u8>) -> Vec<u8>;
}

/// This process's place among those that train one run. By default it is alone.
#[derive(Clone, Default)]
pub struct ProcessGroup {
    link: Option<Arc<dyn Link>>,
    bytes_summed: Arc<AtomicU64>,
}

impl ProcessGroup {
    /// The processes that `link` joins.
    pub fn new(link: impl Link + 'static) -> Self {
        match link.ranks() {
            1 => Self::default(),
            _ => Self { link: Some(Arc::new(link)), ..Self::default() },
        }
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.link.as_ref().map_or(0, |link| link.rank())
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.link.as_ref().map_or(1, |link| link.ranks())
    }

    /// Whether this is rank 0, which alone writes.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    /// The `value` of `rank`, which must have one.
    pub fn value_of<T>(&self, rank: usize, value: Option<T>) -> T
    where
        T: Serialize + DeserializeOwned,
    {
        let Some(link) = &self.link else { return value.expect("the only rank has it") };
        let bytes = link.broadcast(rank, serde_json::to_vec(&value).expect("it is plain data"));
        serde_json::from_slice(&bytes).expect("every rank runs the same program")
    }

    /// Whether `flag` is set in any process.
    pub(crate) fn any(&self, flag: bool) -> bool {
        self.sum_values(vec![flag.into()])[0] > 0.0
    }

    /// The sum of each tensor over all processes, in one exchange.
    pub(crate) fn sum(&self, tensors: Vec<Tensor<1>>) -> Vec<Tensor<1>> {
        if self.link.is_none() {
            return tensors;
        }
        let device = tensors[0].device();
        let lens: Vec<usize> = tensors.iter().map(|tensor| tensor.dims()[0]).collect();
        let own = device::read(concatenate(tensors, 0)).expect("the device answers");
        let sums = self.sum_values(own);
        let mut rest = sums.as_slice();
        let parts = lens.into_iter().map(|len| {
            let values = rest.split_off(..len).expect("sums are as long as their terms");
            Tensor::from_data(TensorData::new(values.to_vec(), [len]), &device)
        });
        parts.collect()
    }

    /// Gives each tensor of `list` the value that it has in rank 0.
    pub(crate) fn copy_from_leader(&self, list: &mut Packed) {
        list.update(|tensors| {
            for tensor in tensors {
                let term = if self.leads() { tensor.clone() } else { tensor.zeros_like() };
                *tensor = self.sum(vec![term]).remove(0);
            }
        });
    }

    /// The bytes that this process has put into sums so far.
    pub(crate) fn bytes_summed(&self) -> u64 {
        self.bytes_summed.load(Ordering::Relaxed)
    }

    /// The sum of `values` over all processes.
    pub(crate) fn sum_values(&self, values: Vec<f32>) -> Vec<f32> {
        let Some(link) = &self.link else { return values };
        self.bytes_summed.fetch_add(size_of_val(values.as_slice()) as u64, Ordering::Relaxed);
        link.sum(&values)
    }
}
