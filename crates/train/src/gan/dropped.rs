//! The images that training has stopped using.

use serde::{Deserialize, Serialize};

/// The index of each dropped image, and how far above the median it then scored.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Dropped(pub(crate) Vec<(usize, f32)>);

impl Dropped {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The indices of the images that are still trained on, of `len` in all.
    pub(crate) fn kept(&self, len: usize) -> Vec<usize> {
        let mut is_kept = vec![true; len];
        self.0.iter().for_each(|&(index, _)| is_kept[index] = false);
        (0..len).filter(|&index| is_kept[index]).collect()
    }
}
