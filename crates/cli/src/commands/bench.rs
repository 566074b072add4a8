//! `rwgan bench`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use indicatif::DecimalBytes;
use rwgan::device::Found;
use rwgan::{Benched, Timing};
use serde_json::{Value, json};

use crate::launcher::Place;
use crate::options::{DeviceOption, Overrides};
use crate::{terminal, view};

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
        let (found, ranks) = (self.device.find_for(place)?, place.group.ranks());
        let mut job = rwgan::Bench::new(self.config);
        (job.overrides, job.steps) = (self.overrides.set, self.steps);
        let Benched { timing, images_per_second: speed, gflop, .. } =
            job.run(&view::context().on_device(found.clone()).in_group(place.group.clone()))?;
        if !place.group.leads() {
            return Ok(());
        }
        let Timing { ms_per_step, steps, bytes_per_step, .. } = timing;
        let Found { name, description, .. } = found;
        if self.json {
            let by_kind = |all: Vec<_>| {
                Value::from_iter(all.iter().map(|(kind, it)| (format!("{kind:?}"), *it)))
            };
            return Ok(terminal::json(&json!({
                "ms_per_step": ms_per_step,
                "images_per_second": speed,
                "steps": steps,
                "device": name.to_string(),
                "ranks": ranks,
                "bytes_per_step": bytes_per_step,
                "gflop_per_step": gflop.map(by_kind),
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
