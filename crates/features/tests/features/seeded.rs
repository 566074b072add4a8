//! The same seeded numbers as `scripts/reference/metrics.py`.

use std::path::{Path, PathBuf};

use rwgan_data::Picture;
use safetensors::Dtype;
use safetensors::tensor::TensorView;

pub fn uniform(seed: usize, index: usize) -> f32 {
    let bits = (index as u32).wrapping_add((seed as u32).wrapping_mul(0x9E37_79B9));
    let bits = (bits ^ (bits >> 16)).wrapping_mul(0x7FEB_352D);
    let bits = (bits ^ (bits >> 15)).wrapping_mul(0x846C_A68B);
    (bits >> 8) as f32 / (1 << 23) as f32 - 1.0
}

/// Writes a safetensors file into `folder`, from lines of name, centre, spread and shape.
pub fn weights_from(recipes: &str, folder: &Path) -> PathBuf {
    let cook = |(seed, line): (usize, &str)| {
        let words: Vec<&str> = line.split(' ').collect();
        let [centre, spread]: [f32; 2] = [1, 2].map(|at| words[at].parse().unwrap());
        let shape: Vec<usize> = words[3..].iter().map(|word| word.parse().unwrap()).collect();
        let values = (0..shape.iter().product()).map(|at| centre + spread * uniform(seed, at));
        (words[0].to_owned(), shape, values.collect::<Vec<_>>())
    };
    let tensors: Vec<_> = recipes.lines().enumerate().map(cook).collect();
    let views = tensors.iter().map(|(name, shape, values)| {
        (name, TensorView::new(Dtype::F32, shape.clone(), bytemuck::cast_slice(values)).unwrap())
    });
    let path = folder.join("weights.safetensors");
    safetensors::serialize_to_file(views, None, &path).unwrap();
    path
}

/// Grey and colour, smaller and larger than any network's input, square and not.
pub fn pictures() -> Vec<Picture> {
    let shapes =
        [(32, 32, 3), (400, 310, 3), (28, 28, 1), (299, 299, 3), (17, 64, 3), (178, 218, 3)];
    let picture = |(seed, (width, height, channels)): (usize, (usize, usize, usize))| {
        let pixel = |at: usize| {
            let (y, x, channel) = (at / channels / width, at / channels % width, at % channels);
            let slant = x * (seed + 1) * height + y * (channel + 1) * width;
            (256 * slant / (width * height) + ((uniform(seed, at) + 1.0) * 32.0) as usize) as u8
        };
        let pixels = (0..width * height * channels).map(pixel).collect();
        Picture { width, height, channels, pixels }
    };
    shapes.into_iter().enumerate().map(picture).collect()
}
