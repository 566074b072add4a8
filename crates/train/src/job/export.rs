//! Writing a trained generator for other programs.

use std::path::PathBuf;

use burn::tensor::Device;
use rwgan_data::export::{NewFile, ends_in};

use super::check_outputs;
use crate::error::{Error, Result};
use crate::trained::TrainedGenerator;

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
        if !ends_in(&self.out, "onnx") {
            return Err(Error::Usage("--out needs a name that ends in .onnx".into()));
        }
        if !(0.0..=2.0).contains(&self.truncation) {
            return Err(Error::Usage("--truncation must be from 0 to 2".into()));
        }
        check_outputs(&[("--out", &self.out)])?;
        let generator = TrainedGenerator::load(&self.model, &Device::flex())?;
        let generator = generator.truncated(self.truncation);
        NewFile::save(&self.out, &generator.to_onnx()?)?;
        Ok(generator)
    }
}
