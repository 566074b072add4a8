//! Random draws that are the same on every platform and in every release.
//!
//! Only ChaCha8's raw output is used: `rand` does not promise that its distributions stay the same.

use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

/// One of a seed's independent streams.
pub(crate) struct Draws(ChaCha8Rng);

impl Draws {
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&stream.to_le_bytes());
        key[16..].copy_from_slice(b"rwgan mixture v1");
        Self(ChaCha8Rng::from_seed(key))
    }

    pub fn fill(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }

    /// `count` indices below `available`. None comes again until all have come.
    pub fn choose(&mut self, count: usize, available: usize) -> Vec<usize> {
        let mut pool: Vec<usize> = (0..available).collect();
        let next = |draw| {
            let slot = draw % available;
            pool.swap(slot, slot + self.below(available - slot));
            pool[slot]
        };
        (0..count).map(next).collect()
    }

    /// The bias is below `bound` / 2⁶⁴.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.0.next_u64()) * bound as u128) >> 64) as usize
    }
}
