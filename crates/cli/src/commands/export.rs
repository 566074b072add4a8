//! `rwgan export`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::sample::truncation;
use crate::terminal;

/// Write a trained generator as an ONNX file
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan export runs/photos --out generator.onnx")]
pub struct Export {
    /// A run directory, one of its checkpoints or a generator.safetensors
    model: PathBuf,

    /// The file to write
    #[arg(long, value_name = "FILE.onnx")]
    out: PathBuf,

    /// Below 1, trades variety for quality
    #[arg(long, value_name = "PSI", default_value_t = 1.0, value_parser = truncation)]
    truncation: f32,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let mut job = rwgan::Export::new(self.model, self.out);
        job.truncation = self.truncation;
        let generator = job.run()?;

        let (dims, classes) = (generator.dims(), generator.classes());
        let width = generator.latent_width() - classes.len();
        let mut lines = vec![
            format!("Wrote {}", job.out.display()),
            format!("  takes  latents [N, {width}], standard normal numbers"),
        ];
        if !classes.is_empty() {
            lines.push(format!("         classes [N], counted from 0: {}", classes.listed()));
        }
        let shape = format!("[N, {}, {}, {}]", dims.channels, dims.height, dims.width);
        lines.push(format!("  gives  images {shape}, from -1 to 1"));
        Ok(lines.into_iter().try_for_each(terminal::result)?)
    }
}
