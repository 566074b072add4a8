//! `rwgan train`.

pub mod messages;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rwgan::Outcome;

use crate::hints::Guidance;
use crate::launcher::Place;
use crate::options::{DeviceOption, Overrides};
use crate::signals::Stop;
use crate::view;

/// Train a generator
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan train photos/
  rwgan train photos/ --about 'a t-shirt' --answers answers.csv
  rwgan train mnist --set objective.eps=0.3 --out runs/digits
  rwgan train animals/ --set data.labels=true
  rwgan train dogs/ --from runs/cats")]
pub struct Train {
    /// A preset, a TOML file, or images for the preset `auto` [default: quickstart; with --resume the run's own, with --from the model's]
    #[arg(value_name = "CONFIG|SOURCE")]
    config: Option<PathBuf>,

    /// The run directory [default: a new one in runs/, or with --resume the latest there of CONFIG, or of all]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    overrides: Overrides,

    #[command(flatten)]
    guidance: Guidance,

    /// Continue the run from its newest checkpoint
    #[arg(long)]
    resume: bool,

    /// Start from the weights of a run, a checkpoint or a generator.safetensors
    #[arg(long, value_name = "MODEL")]
    from: Option<PathBuf>,

    #[command(flatten)]
    device: DeviceOption,
}

impl Train {
    pub fn run(self, place: &Place) -> Result<u8> {
        let found = self.device.find_for(place)?;
        if !found.is_gpu() {
            place.check_binding();
        }
        let mut job = rwgan::Train::default();
        (job.config, job.overrides) =
            (self.config, [self.guidance.overrides(), self.overrides.set].concat());
        (job.out, job.resume, job.from) = (self.out, self.resume, self.from);

        let context = view::context().on_device(found).in_group(place.group.clone());
        let stop = Stop::listen()?;
        let trained = stop.run(context, |context| job.run(context))?;
        match (&trained.overview, trained.outcome) {
            // A launcher ends the job when a rank fails, and rank 0 may still be writing.
            (None, _) => {}
            (Some(overview), Outcome::Finished) => messages::point_to_results(&trained, overview)?,
            (Some(_), Outcome::Interrupted) => {
                messages::say_how_to_resume(&trained);
                return Ok(stop.exit_status());
            }
        }
        Ok(0)
    }
}
