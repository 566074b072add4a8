//! `rwgan sample`.

use std::io::Write;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Args, value_parser};
use rwgan_data::export::{AnimationWriter, NewFile};
use rwgan_data::npy::{Dtype, Header};
use rwgan_train::TrainedGenerator;

use crate::failure::Usage;
use crate::options::DeviceOption;
use crate::progress::{Progress, Unit};
use crate::signals::Stop;
use crate::terminal;
use crate::writing::write_images;

/// Generate images from a trained model
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan sample runs/quickstart --out digits.png --count 100")]
pub struct Sample {
    /// A run directory or a generator.safetensors
    model: PathBuf,

    /// x.png for a grid, x.npy for an array, x.gif for a latent interpolation, anything else for a folder of PNGs
    #[arg(long, value_name = "PATH")]
    out: PathBuf,

    /// How many images
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = value_parser!(u32).range(1..=100_000_000))]
    count: u32,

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

    #[command(flatten)]
    device: DeviceOption,
}

impl Sample {
    pub fn run(self) -> Result<()> {
        let is_animation = ends_in(&self.out, "gif");
        if self.frames.is_some() && !is_animation {
            bail!(Usage("--frames needs an --out that ends in .gif".into()));
        }
        if let Some(latents) = &self.latents {
            if is_animation {
                bail!(Usage("--latents needs an --out of still images, not a .gif".into()));
            }
            if !ends_in(latents, "npy") || path::absolute(latents)? == path::absolute(&self.out)? {
                bail!(Usage("--latents needs a file of its own that ends in .npy".into()));
            }
        }
        let model = TrainedGenerator::load(&self.model, &self.device.find()?.device)?
            .truncated(self.truncation);
        if is_animation { self.animate(&model) } else { self.write(&model) }
    }

    fn write(&self, model: &TrainedGenerator) -> Result<()> {
        let count = self.count as usize;
        let latents = self.latents.as_deref().map(|path| LatentFile::create(path, model, count));
        let mut latents = latents.transpose()?;
        let mut rows = model.latents(self.seed, 0..count);
        let batches = model.samples(self.seed, 0..count).map(|images| {
            if let Some(file) = &mut latents {
                file.push(&rows.next().expect("images and latents come in the same batches")?)?;
            }
            Ok(images?)
        });
        write_images(&self.out, model.shape(), count, "Sampling", batches)?;
        terminal::wrote_images(count, "", &self.out)?;
        latents.map_or(Ok(()), LatentFile::finish)
    }

    fn animate(&self, model: &TrainedGenerator) -> Result<()> {
        let (count, frames) = (self.count as usize, self.frames.unwrap_or(120));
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

/// The array of `--latents`, on its way to the disk.
struct LatentFile<'a> {
    path: &'a Path,
    file: NewFile,
}

impl<'a> LatentFile<'a> {
    fn create(path: &'a Path, model: &TrainedGenerator, count: usize) -> Result<Self> {
        let mut header = Vec::new();
        Header::new(Dtype::F32, &[count, model.latent_width()]).write(&mut header)?;
        let mut latents = Self { path, file: NewFile::create(path)? };
        latents.write(&header).map(|()| latents)
    }

    fn push(&mut self, rows: &[f32]) -> Result<()> {
        rows.iter().try_for_each(|value| self.write(&value.to_le_bytes()))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn finish(self) -> Result<()> {
        self.file.finish()?;
        Ok(terminal::result(format!("Wrote the latents to {}", self.path.display()))?)
    }
}

fn ends_in(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

fn truncation(text: &str) -> Result<f32, &'static str> {
    text.parse()
        .ok()
        .filter(|psi| (0.0..=2.0).contains(psi))
        .ok_or("give a number from 0 to 2, such as 0.7")
}
