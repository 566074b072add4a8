//! Timing the training step.

use std::path::PathBuf;

use rwgan_train::config::Document;
use rwgan_train::device::Product;
use rwgan_train::{Gan, Result, Timing, check_memory, time_steps};

use crate::Context;

/// The settings of `rwgan bench`, which writes nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bench {
    /// A preset or a TOML file.
    pub config: PathBuf,
    /// Changes to it, each such as `train.batch_size=128`.
    pub overrides: Vec<String>,
    /// How many steps to time. It is rounded up to whole cycles.
    pub steps: u64,
}

/// What [`Bench`] measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Benched {
    /// The time of a step.
    pub timing: Timing,
    /// The training images used each second.
    pub images_per_second: f64,
    /// On the CPU, a step's GFLOP in each kind of matrix product. It counts all of the process's.
    pub gflop: Option<Vec<(Product, f64)>>,
}

impl Bench {
    /// Times 200 steps of `config`.
    pub fn new(config: impl Into<PathBuf>) -> Self {
        Self { config: config.into(), overrides: Vec::new(), steps: 200 }
    }

    /// Every process of a [group](Context::in_group) must call it.
    pub fn run(&self, context: &Context) -> Result<Benched> {
        let config = context.config(Document::open(&self.config)?, &self.overrides)?;
        let (found, group) = (context.device()?, &context.group);
        check_memory(&config, &found.device, group.ranks())?;
        let data = config.mixture(context.loader())?;
        group.check_agreement(&config, &data)?;
        let gan = Gan::new(&config, &data, &mut context.zoo()?)?;
        let timing = time_steps(gan, &data, group, self.steps, &context.monitor)?;
        let gflop =
            |&kind: &Product| (kind, kind.operations() as f64 / timing.steps_taken as f64 / 1e9);
        Ok(Benched {
            timing,
            images_per_second: 1e3 * config.train.batch_size as f64 / timing.ms_per_step,
            gflop: (!found.compiles()).then(|| Product::ALL.iter().map(gflop).collect()),
        })
    }
}
