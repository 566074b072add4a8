//! `rwgan sample`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use rwgan::Sampled;

use crate::options::{DeviceOption, ModelChoice};
use crate::{signals, terminal};

/// Generate images from a trained model
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan sample runs/quickstart --out digits.png --count 100
  rwgan sample runs/animals --out horses.png --class horse")]
pub struct Sample {
    #[command(flatten)]
    model: ModelChoice,

    /// x.png for a grid, x.npy for an array, x.gif for a latent interpolation, anything else for a folder of PNGs
    #[arg(long, value_name = "PATH")]
    out: PathBuf,

    /// How many images [default: 64, or whole rows for a model with classes]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000_000))]
    count: Option<u32>,

    /// An image depends only on this and its index
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Below 1, trades variety for quality
    #[arg(long, value_name = "PSI", default_value_t = 1.0, value_parser = truncation)]
    truncation: f32,

    /// The length of an x.gif, at 25 frames a second [default: 120]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(2..=10_000))]
    frames: Option<u16>,

    /// Also save the generator's inputs, as a float32 array with a row for each image
    #[arg(long, value_name = "FILE.npy")]
    latents: Option<PathBuf>,

    /// Draw the rows of this array, from --latents or `rwgan project`, and nothing random
    #[arg(long, value_name = "FILE.npy", conflicts_with_all = ["count", "seed", "class", "latents"])]
    from_latents: Option<PathBuf>,

    #[command(flatten)]
    device: DeviceOption,
}

impl Sample {
    pub fn run(self) -> Result<()> {
        let mut job = rwgan::Sample::new(self.model.model, self.out);
        (job.class, job.seed, job.truncation) = (self.model.class, self.seed, self.truncation);
        (job.count, job.frames) = (self.count.map(|it| it as usize), self.frames.map(usize::from));
        (job.latents, job.from_latents) = (self.latents, self.from_latents);
        let Sampled { count, frames, in_turns, .. } =
            signals::run(self.device.find()?, |context| job.run(context))?;

        match frames {
            Some(frames) => {
                terminal::result(format!("Wrote {frames} frames to {}", job.out.display()))?
            }
            None => terminal::wrote_images(count, "", &job.out)?,
        }
        if let Some(path) = &job.latents {
            terminal::result(format!("Wrote the latents to {}", path.display()))?;
        }
        if let Some(classes) = in_turns {
            terminal::status(format!("The classes take turns: {}", classes.listed()));
        }
        Ok(())
    }
}

pub fn truncation(text: &str) -> Result<f32, &'static str> {
    text.parse()
        .ok()
        .filter(|psi| (0.0..=2.0).contains(psi))
        .ok_or("give a number from 0 to 2, such as 0.7")
}
