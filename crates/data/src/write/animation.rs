//! Grids of images as the frames of a looping GIF.

use std::io;
use std::path::{Path, PathBuf};

use gif::{Encoder, Frame, Repeat};
use rwgan_base::{At, NewFile};

use super::grid::{canvas, square_columns};
use crate::{Error, ImageDims, Result};

/// The longest side of a frame, in pixels.
const MAX_SIDE: usize = 4096;
/// Hundredths of a second that each frame is shown.
const DELAY: u16 = 4;
/// One pixel in this many trains a colour frame's palette.
const PALETTE_SAMPLING: i32 = 5;

/// An animation being written. It appears under its name only when finished.
pub struct AnimationWriter {
    encoder: Encoder<NewFile>,
    path: PathBuf,
    dims: ImageDims,
    columns: usize,
    size: [u16; 2],
}

impl AnimationWriter {
    /// Starts a GIF at `path`, which must not exist, whose frames each show `count` images.
    pub fn create(path: &Path, dims: ImageDims, count: usize) -> Result<Self> {
        let most = (MAX_SIDE / dims.size()).pow(2);
        if count > most {
            return Err(Error::GridTooLarge { count, size: dims.size(), most });
        }
        let columns = square_columns(count);
        let size =
            [columns * dims.width, count.div_ceil(columns) * dims.height].map(|it| it as u16);
        let greys: Vec<u8> = (0..=255).flat_map(|level| [level; 3]).collect();
        let encoder = Encoder::new(NewFile::create(path)?, size[0], size[1], &greys);
        let mut encoder = encoder.map_err(io::Error::other).writing(path)?;
        encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other).writing(path)?;
        Ok(Self { encoder, path: path.into(), dims, columns, size })
    }

    /// Adds a frame of `count` images, laid end to end. Grey is exact; colour is reduced to 256.
    pub fn push(&mut self, images: &[u8]) -> Result<()> {
        let (pixels, [width, height]) = (canvas(images, self.dims, self.columns), self.size);
        let frame = match self.dims.channels {
            1 => Frame::from_indexed_pixels(width, height, pixels, None),
            _ => Frame::from_rgb_speed(width, height, &pixels, PALETTE_SAMPLING),
        };
        let written = self.encoder.write_frame(&Frame { delay: DELAY, ..frame });
        Ok(written.map_err(io::Error::other).writing(&self.path)?)
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        Ok(self.encoder.into_inner().map_err(io::Error::other).writing(&self.path)?.finish()?)
    }
}
