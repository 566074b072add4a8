//! Where the data commands write their images.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use rwgan_data::export::ImageWriter;
use rwgan_data::{ImageShape, Mixture};

use crate::writing::write_images;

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
    pub fn check(&self, shape: ImageShape) -> Result<()> {
        Ok(ImageWriter::create(&self.out, shape, 1).map(drop)?)
    }

    /// Returns the indices of the images written.
    pub fn write(&self, images: &Mixture) -> Result<Vec<usize>> {
        let all = images.len();
        let count = self.count.map_or(all, |count| all.min(count as usize));
        let indices: Vec<usize> = (0..count).map(|position| position * all / count).collect();
        // Several at a time, so that PNGs are encoded on all cores.
        let batches = indices.chunks(4 * rayon::current_num_threads()).map(|batch| {
            Ok(batch.iter().map(|&index| images.get(index)).collect::<Vec<_>>().concat())
        });
        write_images(&self.out, images.shape(), count, None, "Writing", batches)?;
        Ok(indices)
    }
}
