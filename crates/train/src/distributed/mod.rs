//! One batch over several processes, and over several micro-batches in each.
//!
//! A robust objective is not a mean over the batch, so the parts cannot each compute their own and
//! average. Instead every process sees the scores of the whole batch, which are few, and works out
//! how the objective depends on its own. Only the passes through the networks are divided.
//!
//! The training step hands [`BatchSplit`] its inputs and its losses as functions, and gets back the
//! gradients of the whole batch. It never sees a part.

mod agreement;
mod gradient;
mod group;
mod split;

pub(crate) use gradient::{Ascent, GradientSum, Outputs, tracked};
pub use group::{Link, ProcessGroup};
pub(crate) use split::{BatchSplit, MicroBatch, Rows};
