//! Noise that the device and the host can each compute, so that neither must send it.

use std::iter::zip;

use cubecl::prelude::*;

use crate::gpu::buffer::{Buffer, Values, threads};

/// By its seed.
#[derive(Clone, Copy)]
pub(in crate::gpu) struct Noise(pub(super) u32);

impl Noise {
    /// Buffers of noise, with the shapes and strides of `inputs`.
    pub(in crate::gpu) fn like(self, inputs: &[Buffer]) -> Vec<Buffer> {
        let fill = |(number, input): (usize, &Buffer)| {
            let noise = input.empty(&[input.capacity()]);
            let (blocks, size) = threads(&noise.client, noise.count());
            fill::launch(&noise.client, blocks, size, noise.argument(), self.salt(number));
            Buffer { handle: noise.handle, ..input.clone() }
        };
        zip(0.., inputs).map(fill).collect()
    }

    /// The value at an `offset` of the buffer of this `number`.
    pub(in crate::gpu) fn at(self, number: usize, offset: usize) -> f64 {
        f64::from(mix(offset as u32 ^ self.salt(number)) >> 8) / f64::from(1 << 23) - 1.0
    }

    /// Up to `count`, and at most 256, of `0..len`. The first and the last are among any three.
    pub(in crate::gpu) fn choose(self, count: usize, len: usize) -> impl Iterator<Item = usize> {
        let count = count.min(256);
        let index = move |turn: usize| match turn {
            _ if count >= len => turn,
            0 => len - 1,
            2 => 0,
            _ => mix(turn as u32 ^ self.salt(usize::MAX)) as usize % len,
        };
        (0..count.min(len)).map(index)
    }

    fn salt(self, number: usize) -> u32 {
        mix(mix(self.0 + 1) ^ number as u32)
    }
}

/// MurmurHash3's finaliser.
fn mix(x: u32) -> u32 {
    let x = (x ^ x >> 16).wrapping_mul(0x85eb_ca6b);
    let x = (x ^ x >> 13).wrapping_mul(0xc2b2_ae35);
    x ^ x >> 16
}

#[cube(launch)]
fn fill(values: &mut [f32], salt: u32) {
    if ABSOLUTE_POS < values.len() {
        let x = ABSOLUTE_POS as u32 ^ salt;
        let x = (x ^ (x >> 16)) * 0x85eb_ca6bu32;
        let x = (x ^ (x >> 13)) * 0xc2b2_ae35u32;
        values[ABSOLUTE_POS] = ((x ^ (x >> 16)) >> 8) as f32 / 8_388_608.0f32 - 1.0f32;
    }
}
