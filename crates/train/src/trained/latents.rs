//! Arrays of a generator's inputs: float32, with a row for each image.

use std::fs::File;
use std::io::{BufReader, Write};
use std::path::{Path, PathBuf};

use rwgan_base::{At, NewFile};
use rwgan_data::npy::{Array, Dtype, Header};

use super::TrainedGenerator;
use crate::error::{Error, Result};

/// A `.npy` array of [latents](TrainedGenerator::latents) on its way to the disk.
#[derive(Debug)]
pub struct LatentFile {
    path: PathBuf,
    file: NewFile,
}

impl LatentFile {
    /// Starts one with `count` rows for `generator` at `path`, which must not exist.
    pub fn create(path: &Path, generator: &TrainedGenerator, count: usize) -> Result<Self> {
        let mut file = NewFile::create(path)?;
        let header = Header::new(Dtype::F32, &[count, generator.latent_width()]);
        header.write(&mut file).writing(path)?;
        Ok(Self { path: path.into(), file })
    }

    /// Adds one or more whole rows.
    pub fn push(&mut self, rows: &[f32]) -> Result<()> {
        Ok(self.file.write_all(bytemuck::cast_slice(rows)).writing(&self.path)?)
    }

    /// The file, which has yet to be finished.
    pub fn into_file(self) -> NewFile {
        self.file
    }
}

impl TrainedGenerator {
    /// The rows of the `.npy` file at `path`, if they suit [`Self::samples_of`].
    pub fn read_latents(&self, path: &Path) -> Result<Vec<f32>> {
        let array = File::open(path).and_then(|file| Array::read(BufReader::new(file)));
        self.checked_latents(array.reading(path)?, path)
    }

    /// The rows of `array`, if they suit [`Self::samples_of`]. One row may stand alone. An error calls
    /// the array by `name`.
    pub fn checked_latents(&self, array: Array, name: &Path) -> Result<Vec<f32>> {
        let refuse = |problem| Err(Error::Latents { path: name.into(), problem });
        let (Array { shape, values }, width) = (array, self.latent_width());
        if !matches!(shape[..], [own] | [(1..), own] if own == width) {
            return refuse(format!(
                "has the shape {shape:?}, but this model takes rows of {width} numbers; use what \
                 `rwgan project` or `rwgan sample --latents` wrote for the same model"
            ));
        }
        let values: Vec<_> = values.into_iter().map(|value| value as f32).collect();
        match values.iter().position(|value| !value.is_finite()).map(|place| place / width) {
            Some(row) => {
                refuse(format!("has a number that is not finite in row {row}, counted from 0"))
            }
            None => Ok(values),
        }
    }
}
