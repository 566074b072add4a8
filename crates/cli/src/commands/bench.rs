//! `rwgan bench`.

use std::path::PathBuf;

use anyhow::Result;
use burn::tensor::Device;
use clap::{Args, value_parser};
use indicatif::DecimalBytes;
use rwgan_features::Zoo;
use rwgan_train::device::{Found, Product};
use rwgan_train::{Gan, Timing, check_memory, time_steps};
use serde_json::{Value, json};

use crate::compiling::Compiling;
use crate::launcher::Place;
use crate::options::{self, DeviceOption, Overrides};
use crate::terminal;

/// Time the training step, and write nothing
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan bench quickstart --set train.batch_size=128")]
pub struct Bench {
    /// A TOML file or a preset
    config: PathBuf,

    #[command(flatten)]
    overrides: Overrides,

    /// How many steps to time, rounded up to whole cycles
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = value_parser!(u64).range(1..=10_000_000))]
    steps: u64,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    device: DeviceOption,
}

impl Bench {
    pub fn run(self, place: &Place) -> Result<()> {
        let (config, group) = (self.overrides.resolve(&self.config)?, &place.group);
        let found = self.device.find_for(place)?;
        let Found { name, description, device, .. } = &found;
        check_memory(&config, device, group.ranks())?;
        let data = config.mixture(options::loader())?;
        group.check_agreement(&config, &data)?;
        let gan = Gan::from_zoo(&config, &data, &mut Zoo::new(&options::loader(), device))?;
        let compiling = Compiling::show(&found);
        let Timing { ms_per_step, steps, bytes_per_step, steps_taken, .. } =
            time_steps(gan, &data, group, self.steps)?;
        drop(compiling);
        if !group.leads() {
            return Ok(());
        }
        let (speed, ranks) = (1e3 * config.train.batch_size as f64 / ms_per_step, group.ranks());
        if self.json {
            return Ok(terminal::json(&json!({
                "ms_per_step": ms_per_step,
                "images_per_second": speed,
                "steps": steps,
                "device": name.to_string(),
                "ranks": ranks,
                "bytes_per_step": bytes_per_step,
                "gflop_per_step": (*device == Device::flex()).then(|| arithmetic(steps_taken)),
            }))?);
        }
        terminal::result(format!(
            "{ms_per_step:.2} ms a step, {speed:.0} images/s (median of {steps} steps on {name}: {description})"
        ))?;
        if ranks > 1 {
            let bytes = DecimalBytes(bytes_per_step);
            terminal::result(format!(
                "{ranks} ranks, each summing {bytes} a step with the others"
            ))?;
        }
        Ok(())
    }
}

/// The GFLOP of each kind of matrix product, for each of so many `steps`.
fn arithmetic(steps: u64) -> Value {
    let gflop = |kind: Product| kind.operations() as f64 / steps as f64 / 1e9;
    Product::ALL.iter().map(|&kind| (format!("{kind:?}"), gflop(kind))).collect()
}
