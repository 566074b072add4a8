//! Where the data commands write their images.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use rwgan::Task;
use rwgan_data::export::{ImageWriter, NewFile};
use rwgan_data::{ImageDims, Mixture};

use crate::signals::Stop;
use crate::view;

#[derive(Args)]
pub struct Output {
    /// x.png for a grid, x.npy for an array, anything else for a folder of PNGs
    #[arg(long, value_name = "PATH")]
    pub out: PathBuf,

    /// Write at most this many images, evenly spaced [default: all]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub count: Option<u32>,
}

impl Output {
    /// Refuses a name that is taken or cannot be written, before minutes go into an import.
    pub fn check(&self, dims: ImageDims) -> Result<()> {
        Ok(ImageWriter::create(&self.out, dims, 1).map(drop)?)
    }

    /// The indices of the images to write, of so many in `all`.
    pub fn chosen(&self, all: usize) -> Vec<usize> {
        let count = self.count.map_or(all, |count| all.min(count as usize));
        (0..count).map(|position| position * all / count).collect()
    }

    /// Writes those, and finishes a file `beside` them. Returns how many they are.
    pub fn write(&self, images: &Mixture, beside: Option<NewFile>) -> Result<usize> {
        let indices = self.chosen(images.len());
        // Several at a time, so that PNGs are encoded on all cores.
        let batches = indices.chunks(4 * rayon::current_num_threads()).map(|batch| {
            Ok(batch.iter().map(|&index| images.get(index)).collect::<Vec<_>>().concat())
        });
        let writer = Stop::listen()?.run(view::context(), |context| {
            context.write_images(Task::Write, &self.out, images.dims(), indices.len(), batches)
        })?;
        NewFile::finish_with(beside, || writer.finish())?;
        Ok(indices.len())
    }
}
