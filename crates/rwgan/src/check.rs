//! Comparing a device with the CPU.

use std::path::Path;

use burn::tensor::Device;
use rwgan_base::Task;
use rwgan_data::Source;
use rwgan_features::Zoo;
use rwgan_train::config::{Config, Document};
use rwgan_train::{Gan, Result, Trial, check_memory};

use crate::Context;

/// The settings of `rwgan devices --check`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Check {
    /// The config whose step is compared and timed. By default a small step of each model is compared.
    pub config: Option<Config>,
}

impl Check {
    /// Checks the step of a preset or a TOML file, and fetches any network that it needs. Only its
    /// shapes matter, so its images need not be there.
    pub fn of(config: &Path, overrides: &[String], context: &Context) -> Result<Self> {
        let document = Document::open(config)?.with_source(&Source::UniformNoise)?;
        let config = document.set_all(overrides)?.resolve()?;
        // The CPU takes the step too.
        check_memory(&config, &Device::flex(), 1)?;
        Gan::load_frozen(&config, &mut Zoo::new(&context.loader(), &Device::flex()))?;
        Ok(Self { config: Some(config) })
    }

    /// Takes the steps on the context's device and on the CPU.
    pub fn run(&self, context: &Context) -> Result<Trial> {
        let found = context.device()?;
        let _compiling = found.compiles().then(|| context.monitor.start(Task::Compile, 0, None));
        match &self.config {
            Some(config) => Trial::of(config, &context.zoo()?),
            None => Trial::of_small_models(&context.zoo()?),
        }
    }
}
