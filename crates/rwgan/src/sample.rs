//! Drawing images from a trained generator into a file or a folder.

use std::path::{Path, PathBuf};

use rwgan_base::{NewFile, Task};
use rwgan_data::write::{AnimationWriter, ends_in};
use rwgan_train::{Classes, Error, LatentFile, Result, TrainedGenerator};

use crate::Context;
use crate::outputs::is_same;

/// The length of an animation by default.
const FRAMES: usize = 120;

/// The settings of `rwgan sample`. For images in memory, use a [`TrainedGenerator`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// A run directory, one of its checkpoints or a generator's file.
    pub model: PathBuf,
    /// `x.png` for a grid, `x.npy` for an array, `x.gif` for an interpolation, and anything else
    /// for a folder of PNGs. Nothing is overwritten.
    pub out: PathBuf,
    /// How many images; by default 64, or whole rows for a model with classes.
    pub count: Option<usize>,
    /// An image depends only on this and its index.
    pub seed: u64,
    /// Only this class, of a model that has classes.
    pub class: Option<String>,
    /// Below 1, trades variety for quality.
    pub truncation: f32,
    /// The length of an `x.gif`; by default 120.
    pub frames: Option<usize>,
    /// A `.npy` file to save the generator's inputs in.
    pub latents: Option<PathBuf>,
    /// Such a file to draw the rows of, in place of `count`, `seed` and `class`.
    pub from_latents: Option<PathBuf>,
}

/// What [`Sample`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sampled {
    /// The images, in all or in each frame.
    pub count: usize,
    /// The frames, if it is an animation.
    pub frames: Option<usize>,
    /// The classes, if they take turns among still images.
    pub in_turns: Option<Classes>,
}

impl Sample {
    /// The first samples of `model`, into `out`.
    pub fn new(model: impl Into<PathBuf>, out: impl Into<PathBuf>) -> Self {
        Self {
            model: model.into(),
            out: out.into(),
            count: None,
            seed: 0,
            class: None,
            truncation: 1.0,
            frames: None,
            latents: None,
            from_latents: None,
        }
    }

    /// Draws and writes the images.
    pub fn run(&self, context: &Context) -> Result<Sampled> {
        self.mistake().map_or(Ok(()), |mistake| Err(Error::Usage(mistake.into())))?;
        let generator = context.generator(&self.model)?;
        let generator = self.class.iter().try_fold(generator, |it, name| it.of_class(name))?;
        let generator = generator.truncated(self.truncation);
        let count = self.count.unwrap_or(generator.grid_count());
        match &self.from_latents {
            Some(path) => self.draw_given(&generator, path, context),
            None if ends_in(&self.out, "gif") => self.animate(&generator, count, context),
            None => self.draw(&generator, count, context),
        }
    }

    fn mistake(&self) -> Option<&'static str> {
        let is_animation = ends_in(&self.out, "gif");
        let is_unfit = |file: &PathBuf| !ends_in(file, "npy") || is_same(file, &self.out);
        let mistakes = [
            (self.count == Some(0), "--count must be at least 1"),
            (self.frames.is_some_and(|frames| frames < 2), "--frames must be at least 2"),
            (!(0.0..=2.0).contains(&self.truncation), "--truncation must be from 0 to 2"),
            (self.frames.is_some() && !is_animation, "--frames needs an --out that ends in .gif"),
            (
                self.latents.is_some() && is_animation,
                "--latents needs an --out of still images, not a .gif",
            ),
            (
                self.from_latents.is_some() && is_animation,
                "--from-latents needs an --out of still images, not a .gif",
            ),
            (
                self.latents.as_ref().is_some_and(is_unfit),
                "--latents needs a file of its own that ends in .npy",
            ),
            (
                self.from_latents.is_some() && self.latents.is_some(),
                "--from-latents has the latents already; drop --latents",
            ),
        ];
        mistakes.into_iter().find_map(|(is_made, mistake)| is_made.then_some(mistake))
    }

    fn draw(
        &self,
        generator: &TrainedGenerator,
        count: usize,
        context: &Context,
    ) -> Result<Sampled> {
        let file = self.latents.as_deref().map(|path| LatentFile::create(path, generator, count));
        let (mut file, mut rows) = (file.transpose()?, generator.latents(self.seed, 0..count));
        let batches = generator.samples(self.seed, 0..count).map(|images| {
            if let Some(file) = &mut file {
                file.push(&rows.next().expect("images and latents come in the same batches")?)?;
            }
            images
        });
        let images =
            context.write_images(Task::Sample, &self.out, generator.dims(), count, batches)?;
        let rows = generator.grid_rows();
        NewFile::finish_with(file.map(LatentFile::into_file), || images.in_turns(rows).finish())?;
        Ok(Sampled { count, frames: None, in_turns: rows.map(|_| generator.classes().clone()) })
    }

    fn draw_given(
        &self,
        generator: &TrainedGenerator,
        path: &Path,
        context: &Context,
    ) -> Result<Sampled> {
        let rows = generator.read_latents(path)?;
        let (count, batches) = (rows.len() / generator.latent_width(), generator.samples_of(&rows));
        context
            .write_images(Task::Sample, &self.out, generator.dims(), count, batches)?
            .finish()?;
        Ok(Sampled { count, frames: None, in_turns: None })
    }

    fn animate(
        &self,
        generator: &TrainedGenerator,
        count: usize,
        context: &Context,
    ) -> Result<Sampled> {
        let frames = self.frames.unwrap_or(FRAMES);
        let mut writer = AnimationWriter::create(&self.out, generator.dims(), count)?;
        let running = context.monitor.start(Task::Animate, 0, Some(frames as u64));
        for (done, frame) in (1..).zip(generator.interpolation(self.seed, count, frames)) {
            writer.push(&frame?)?;
            running.reach(done)?;
        }
        writer.finish()?;
        Ok(Sampled { count, frames: Some(frames), in_turns: None })
    }
}
