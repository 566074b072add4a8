//! Images side by side in one PNG.

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};

use crate::{ImageDims, Picture};

/// Encodes `images`, laid end to end, as a PNG with `columns` of them a row and no gaps. Cells left
/// over in the last row are black.
///
/// # Panics
/// If `dims` fails [`ImageDims::check`].
pub fn grid_png(images: &[u8], dims: ImageDims, columns: usize) -> Vec<u8> {
    let count = (images.len() / dims.values()).max(1);
    let columns = columns.clamp(1, count);
    let rows = count.div_ceil(columns);
    let (width, height) = (columns * dims.width, rows * dims.height);
    picture_png(&Picture {
        width,
        height,
        channels: dims.channels,
        pixels: canvas(images, dims, columns),
    })
}

pub(crate) fn picture_png(Picture { width, height, channels, pixels }: &Picture) -> Vec<u8> {
    let colour = if *channels == 1 { ExtendedColorType::L8 } else { ExtendedColorType::Rgb8 };
    let mut png = Vec::new();
    PngEncoder::new(&mut png)
        .write_image(pixels, *width as u32, *height as u32, colour)
        .expect("a grey or RGB canvas encodes into memory");
    png
}

/// As [`grid_png`], for images of `classes` that take turns. Each class has a row.
pub fn class_grid_png(images: &[u8], dims: ImageDims, classes: usize) -> Vec<u8> {
    let images: Vec<_> = images.chunks_exact(dims.values()).collect();
    let (black, columns) = (vec![0; dims.values()], images.len().div_ceil(classes));
    let cells = (0..classes.min(images.len()))
        .flat_map(|class| (0..columns).map(move |column| column * classes + class));
    let cells: Vec<_> = cells.map(|index| images.get(index).copied().unwrap_or(&black)).collect();
    grid_png(&cells.concat(), dims, columns)
}

/// As [`grid_png`], for pairs of images. Each pair stays side by side in a grid that is about square.
pub fn pairs_png(pairs: &[[&[u8]; 2]], dims: ImageDims) -> Vec<u8> {
    grid_png(&pairs.as_flattened().concat(), dims, 2 * square_columns(pairs.len().div_ceil(2)))
}

/// The columns of the smallest square grid that holds `count` images.
pub(super) fn square_columns(count: usize) -> usize {
    count.saturating_sub(1).isqrt() + 1
}

/// The pixels of the grid, row by row.
pub(super) fn canvas(images: &[u8], dims: ImageDims, columns: usize) -> Vec<u8> {
    let rows = (images.len() / dims.values()).max(1).div_ceil(columns);
    let line = dims.width * dims.channels;
    let mut canvas = vec![0; rows * columns * dims.values()];
    for (index, image) in images.chunks_exact(dims.values()).enumerate() {
        let (top, column) = (index / columns * dims.height, index % columns);
        for (y, pixels) in image.chunks_exact(line).enumerate() {
            canvas[((top + y) * columns + column) * line..][..line].copy_from_slice(pixels);
        }
    }
    canvas
}
