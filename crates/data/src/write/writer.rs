//! The rule for an image `--out PATH`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rwgan_base::{At, NewFile, NewFolder};

use super::ends_in;
use super::grid::{class_grid_png, grid_png, square_columns};
use crate::npy::{Dtype, Header};
use crate::{Error, ImageDims, Result, limits};

/// Writes images as they come: `x.png` is a grid, `x.npy` is uint8 `[N, H, W, C]`, and any other
/// path is a folder of numbered PNGs, which must be new or empty.
///
/// Nothing is overwritten, and nothing appears under the name until [`finish`](Self::finish).
#[derive(Debug)]
pub struct ImageWriter {
    path: PathBuf,
    dims: ImageDims,
    count: usize,
    written: usize,
    classes: Option<usize>,
    target: Target,
}

#[derive(Debug)]
enum Target {
    Grid(NewFile, Vec<u8>),
    Array(NewFile),
    Folder(NewFolder),
}

impl ImageWriter {
    /// Prepares to write exactly `count` images.
    pub fn create(path: impl AsRef<Path>, dims: ImageDims, count: usize) -> Result<Self> {
        let (path, dims) = (path.as_ref(), dims);
        dims.check()?;
        let target = if ends_in(path, "png") {
            let most = limits::GRID_PIXELS / (dims.width * dims.height);
            if count > most {
                return Err(Error::GridTooLarge { count, size: dims.size(), most });
            }
            Target::Grid(NewFile::create(path)?, Vec::new())
        } else if ends_in(path, "npy") {
            let mut file = NewFile::create(path)?;
            Header::new(Dtype::U8, &dims.stacked(count)).write(&mut file).writing(path)?;
            Target::Array(file)
        } else {
            Target::Folder(NewFolder::create(path)?)
        };
        Ok(Self { path: path.into(), dims, count, written: 0, classes: None, target })
    }

    /// Says that the images are of so many `classes`, which take turns. A grid gives each a row.
    #[must_use]
    pub fn in_turns(self, classes: Option<usize>) -> Self {
        Self { classes, ..self }
    }

    /// Adds one or more whole images.
    pub fn push(&mut self, images: &[u8]) -> Result<()> {
        let values = self.dims.values();
        let added = images.len() / values;
        if !images.len().is_multiple_of(values) || added > self.count - self.written {
            return self.miscounted();
        }
        match &mut self.target {
            Target::Grid(_, pixels) => pixels.extend_from_slice(images),
            Target::Array(file) => file.write_all(images).writing(&self.path)?,
            Target::Folder(folder) => {
                // Equally long names sort in order.
                let digits = self.count.to_string().len().max(6);
                images.par_chunks(values).enumerate().try_for_each(|(offset, image)| {
                    let name = format!("{:0digits$}.png", self.written + offset);
                    folder.write(&name, &grid_png(image, self.dims, 1))
                })?;
            }
        }
        self.written += added;
        Ok(())
    }

    /// Completes the output and gives it its name.
    pub fn finish(self) -> Result<()> {
        if self.written != self.count {
            return self.miscounted();
        }
        match self.target {
            Target::Grid(mut file, pixels) => {
                let png = match self.classes {
                    Some(classes) => class_grid_png(&pixels, self.dims, classes),
                    None => grid_png(&pixels, self.dims, square_columns(self.count)),
                };
                file.write_all(&png).writing(&self.path)?;
                Ok(file.finish()?)
            }
            Target::Array(file) => Ok(file.finish()?),
            Target::Folder(folder) => Ok(folder.finish()?),
        }
    }

    fn miscounted(&self) -> Result<()> {
        let problem = format!("expected exactly {} whole images", self.count);
        Err(Error::writing(&self.path, io::Error::new(io::ErrorKind::InvalidInput, problem)))
    }
}
