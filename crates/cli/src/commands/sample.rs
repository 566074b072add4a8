//! `rwgan sample`.

use std::path::{self, Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, value_parser};
use rwgan_data::export::AnimationWriter;
use rwgan_train::TrainedGenerator;

use crate::failure::Usage;
use crate::latents::{self, LatentFile};
use crate::options::{DeviceOption, ModelChoice};
use crate::progress::{Progress, Unit};
use crate::signals::Stop;
use crate::terminal;
use crate::writing::{ends_in, write_images};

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
        let is_animation = ends_in(&self.out, "gif");
        if self.frames.is_some() && !is_animation {
            bail!(Usage("--frames needs an --out that ends in .gif".into()));
        }
        for (option, path) in [("--latents", &self.latents), ("--from-latents", &self.from_latents)]
        {
            if path.is_some() && is_animation {
                bail!(Usage(format!("{option} needs an --out of still images, not a .gif")));
            }
        }
        if let Some(latents) = &self.latents
            && (!ends_in(latents, "npy") || path::absolute(latents)? == path::absolute(&self.out)?)
        {
            bail!(Usage("--latents needs a file of its own that ends in .npy".into()));
        }
        let model = self.model.load(&self.device)?.truncated(self.truncation);
        let count = self.count.map_or(model.grid_count(), |count| count as usize);
        match &self.from_latents {
            Some(path) => self.write_given(&model, path),
            None if is_animation => self.animate(&model, count),
            None => self.write(&model, count),
        }
    }

    fn write_given(&self, model: &TrainedGenerator, path: &Path) -> Result<()> {
        let rows = latents::read(path, model)?;
        let count = rows.len() / model.latent_width();
        let batches = model.samples_of(&rows).map(|images| Ok(images?));
        write_images(&self.out, model.shape(), count, None, "Sampling", batches)?;
        Ok(terminal::wrote_images(count, "", &self.out)?)
    }

    fn write(&self, model: &TrainedGenerator, count: usize) -> Result<()> {
        let latents = self.latents.as_deref().map(|path| LatentFile::create(path, model, count));
        let mut latents = latents.transpose()?;
        let mut rows = model.latents(self.seed, 0..count);
        let batches = model.samples(self.seed, 0..count).map(|images| {
            if let Some(file) = &mut latents {
                file.push(&rows.next().expect("images and latents come in the same batches")?)?;
            }
            Ok(images?)
        });
        write_images(&self.out, model.shape(), count, model.grid_rows(), "Sampling", batches)?;
        terminal::wrote_images(count, "", &self.out)?;
        if let Some((file, path)) = latents.zip(self.latents.as_ref()) {
            file.finish()?;
            terminal::result(format!("Wrote the latents to {}", path.display()))?;
        }
        if model.grid_rows().is_some() {
            terminal::status(format!("The classes take turns: {}", model.classes().listed()));
        }
        Ok(())
    }

    fn animate(&self, model: &TrainedGenerator, count: usize) -> Result<()> {
        let frames = self.frames.unwrap_or(120);
        let stop = Stop::listen()?;
        let mut writer = AnimationWriter::create(&self.out, model.shape(), count)?;
        let mut progress = Progress::new("Sampling", Unit::Count("frames"), 0, Some(frames.into()));
        for (done, frame) in (1..).zip(model.interpolation(self.seed, count, frames.into())) {
            writer.push(&frame?)?;
            progress.set(done);
            stop.check()?;
        }
        writer.finish()?;
        drop(progress);
        Ok(terminal::result(format!("Wrote {frames} frames to {}", self.out.display()))?)
    }
}

fn truncation(text: &str) -> Result<f32, &'static str> {
    text.parse()
        .ok()
        .filter(|psi| (0.0..=2.0).contains(psi))
        .ok_or("give a number from 0 to 2, such as 0.7")
}
