//! Writing a trained generator for other programs.

use std::path::PathBuf;

use burn::tensor::Device;
use rwgan_base::NewFile;
use rwgan_data::write::ends_in;
use rwgan_train::{Error, Result, TrainedGenerator};

use crate::outputs::check_outputs;

/// The settings of `rwgan export`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// A run directory, one of its checkpoints or a generator's file.
    pub model: PathBuf,
    /// The ONNX file to write.
    pub out: PathBuf,
    /// From 0 to 2. Below 1, it trades variety for quality.
    pub truncation: f32,
}

impl Export {
    /// Exports `model` as it is.
    pub fn new(model: impl Into<PathBuf>, out: impl Into<PathBuf>) -> Self {
        Self { model: model.into(), out: out.into(), truncation: 1.0 }
    }

    /// Writes the file, and returns the generator that is in it.
    pub fn run(&self) -> Result<TrainedGenerator> {
        self.check()?;
        self.write(TrainedGenerator::load(&self.model, &Device::flex())?)
    }

    /// The same for a `generator` that is already loaded, in place of the one in `model`.
    pub fn write(&self, generator: TrainedGenerator) -> Result<TrainedGenerator> {
        self.check()?;
        let generator = generator.truncated(self.truncation);
        NewFile::save(&self.out, &generator.to_onnx()?)?;
        Ok(generator)
    }

    fn check(&self) -> Result<()> {
        if !ends_in(&self.out, "onnx") {
            return Err(Error::Usage("--out needs a name that ends in .onnx".into()));
        }
        if !(0.0..=2.0).contains(&self.truncation) {
            return Err(Error::Usage("--truncation must be from 0 to 2".into()));
        }
        check_outputs(&[("--out", &self.out)])
    }
}
