//! Arrays of a generator's inputs: float32, with a row for each image.

use std::fs::File;
use std::io::{BufReader, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use rwgan_data::export::NewFile;
use rwgan_data::npy::{Array, Dtype, Header};
use rwgan_train::TrainedGenerator;

/// Such an array on its way to the disk.
pub struct LatentFile<'a> {
    path: &'a Path,
    file: NewFile,
}

impl<'a> LatentFile<'a> {
    pub fn create(path: &'a Path, model: &TrainedGenerator, count: usize) -> Result<Self> {
        let mut header = Vec::new();
        Header::new(Dtype::F32, &[count, model.latent_width()]).write(&mut header)?;
        let mut latents = Self { path, file: NewFile::create(path)? };
        latents.write(&header).map(|()| latents)
    }

    pub fn push(&mut self, rows: &[f32]) -> Result<()> {
        rows.iter().try_for_each(|value| self.write(&value.to_le_bytes()))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).with_context(|| format!("cannot write {}", self.path.display()))
    }

    pub fn finish(self) -> Result<()> {
        Ok(self.file.finish()?)
    }
}

/// The rows of the array at `path`, which must suit `model`. One row may stand alone.
pub fn read(path: &Path, model: &TrainedGenerator) -> Result<Vec<f32>> {
    let (name, width) = (path.display(), model.latent_width());
    let array = File::open(path).and_then(|file| Array::read(BufReader::new(file)));
    let Array { shape, values } = array.with_context(|| format!("cannot read {name}"))?;
    if !matches!(shape[..], [own] | [(1..), own] if own == width) {
        bail!(
            "{name} has the shape {shape:?}, but this model takes rows of {width} numbers; use \
             what `rwgan project` or `rwgan sample --latents` wrote for the same model"
        );
    }
    let values: Vec<_> = values.into_iter().map(|value| value as f32).collect();
    if let Some(place) = values.iter().position(|value| !value.is_finite()) {
        bail!("{name} has a number that is not finite in row {}, counted from 0", place / width);
    }
    Ok(values)
}
