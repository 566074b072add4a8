//! Which rows of a batch each process takes, and in which micro-batches.

use std::array;
use std::iter::zip;
use std::ops::Range;

use burn::tensor::Tensor;
use rwgan_kernels::concatenate;
use rwgan_model::{Networks, Shard};

use super::ProcessGroup;
use crate::config::{Config, ConfigError};

/// This process's rows of every batch.
pub(crate) struct BatchSplit {
    pub(crate) group: ProcessGroup,
    batch_size: usize,
    /// Its rows, numbered within the whole batch.
    own: Range<usize>,
    /// Every process has the same number of these.
    pub(crate) micro_batches: Vec<MicroBatch>,
    /// All of its rows, if the generator must take them at once.
    undivided: Option<MicroBatch>,
}

/// Rows that go through a network together.
pub(crate) struct MicroBatch {
    /// Numbered within those of this process.
    pub(crate) rows: Range<usize>,
    /// Its share of the whole batch.
    pub(crate) weight: f64,
    /// Its share of the rows that all processes take at the same time.
    share: f64,
}

impl MicroBatch {
    /// Its part in a mean over the whole batch, given its own `mean`.
    pub(crate) fn weighted(&self, mean: Tensor<1>) -> Tensor<1> {
        if self.weight == 1.0 { mean } else { mean * self.weight }
    }
}

impl BatchSplit {
    pub(crate) fn new(
        config: &Config,
        networks: &Networks,
        group: ProcessGroup,
    ) -> Result<Self, ConfigError> {
        // A block is a run of images that the critic compares with one another.
        let (batch_size, block) = (config.train.batch_size, networks.critic.group());
        let (blocks, ranks) = ((batch_size / block).max(1), group.ranks());
        if blocks < ranks {
            let message = format!(
                "is {batch_size} for all ranks together, and {ranks} ranks need at least {}; \
                 raise it, or start fewer",
                ranks * block
            );
            return Err(ConfigError::key("train.batch_size", message));
        }
        let rounds = match config.train.micro_batch {
            0 => 1,
            most => blocks.div_ceil(ranks * (most / block).max(1)).min(blocks / ranks),
        };
        // Micro-batches hold whole blocks, and the last takes what is left over.
        let start = |index: usize| match index == ranks * rounds {
            true => batch_size,
            false => index * blocks / (ranks * rounds) * block,
        };
        let rows = |rank, round| start(rank * rounds + round)..start(rank * rounds + round + 1);

        let own = rows(group.rank(), 0).start..rows(group.rank(), rounds - 1).end;
        let micro_batch = |rows: Range<usize>, together: usize| MicroBatch {
            weight: rows.len() as f64 / batch_size as f64,
            share: rows.len() as f64 / together as f64,
            rows: rows.start - own.start..rows.end - own.start,
        };
        let together = |round| (0..ranks).map(|rank| rows(rank, round).len()).sum();
        let micro_batches =
            (0..rounds).map(|round| micro_batch(rows(group.rank(), round), together(round)));
        let micro_batches = micro_batches.collect();
        let undivided =
            networks.generator.couples_batch().then(|| micro_batch(own.clone(), batch_size));
        Ok(Self { group, batch_size, own, micro_batches, undivided })
    }

    /// Its rows, numbered within the whole batch.
    pub(crate) fn rows(&self) -> Range<usize> {
        self.own.clone()
    }

    /// What `network` makes of the rows of each micro-batch.
    pub(crate) fn map<T>(&self, network: impl Fn(&Range<usize>) -> T) -> Vec<T> {
        self.micro_batches.iter().map(|micro| network(&micro.rows)).collect()
    }

    /// The generator's micro-batches, each with those of the critic that make it up.
    pub(crate) fn for_generator(&self) -> Vec<(&MicroBatch, &[MicroBatch])> {
        match &self.undivided {
            Some(all) => vec![(all, &self.micro_batches)],
            None => zip(&self.micro_batches, self.micro_batches.chunks(1)).collect(),
        }
    }

    /// Joins `micro` to the rows that the other processes take at the same time.
    pub(crate) fn shard(&self, micro: &MicroBatch) -> Shard {
        let group = self.group.clone();
        match group.ranks() {
            1 => Shard::whole(),
            _ => Shard::part(micro.share, move |tensor| group.sum(vec![tensor]).remove(0)),
        }
    }

    /// Lays the outputs on every micro-batch of every process end to end.
    pub(super) fn gather<const D: usize, const N: usize>(
        &self,
        parts: Vec<[Tensor<D>; N]>,
    ) -> [Tensor<D>; N] {
        let own: [_; N] =
            array::from_fn(|output| concatenate(parts.iter().map(|part| part[output].clone()), 0));
        if self.group.ranks() == 1 {
            return own;
        }
        let padded = own.map(|own| {
            let mut dims = own.dims();
            dims[0] = self.batch_size;
            Tensor::zeros(dims, &own.device()).slice_assign(self.rows(), own)
        });
        let sums = self.group.sum(padded.iter().map(|it| it.clone().reshape([-1])).collect());
        array::from_fn(|output| sums[output].clone().reshape(padded[output].dims()))
    }
}

/// Tensors with a row for each image, which can be cut into micro-batches together.
pub(crate) trait Rows {
    fn rows(&self, range: &Range<usize>) -> Self;
}

impl<const D: usize> Rows for Tensor<D> {
    fn rows(&self, range: &Range<usize>) -> Self {
        self.clone().narrow(0, range.start, range.len())
    }
}

impl<T: Rows> Rows for Option<T> {
    fn rows(&self, range: &Range<usize>) -> Self {
        self.as_ref().map(|all| all.rows(range))
    }
}
