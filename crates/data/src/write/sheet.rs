//! Two sets of images in one picture.

use std::iter::repeat_n;

use super::grid_png;
use crate::Mixture;

const COLUMNS: usize = 8;
/// The colour of empty cells.
const GREY: u8 = 128;

/// A PNG of the images at `upper`, then a grey row, then those at `lower`, eight in a row.
pub fn contact_sheet(images: &Mixture, upper: &[usize], lower: &[usize]) -> Vec<u8> {
    let mut pixels = Vec::new();
    for (half, gap) in [(upper, COLUMNS), (lower, 0)] {
        pixels.extend(half.iter().flat_map(|&index| images.get(index)));
        let empty = half.len().next_multiple_of(COLUMNS) - half.len() + gap;
        pixels.extend(repeat_n(GREY, empty * images.dims().values()));
    }
    grid_png(&pixels, images.dims(), COLUMNS)
}
