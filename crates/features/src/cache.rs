//! Features kept on disk, image by image. See `docs/formats.md`.
//!
//! An image is known by its pixels, so a folder that gains or loses a few files costs only those,
//! and interrupted work goes on where it stopped.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use rwgan_base::{CachePart, NewFile};
use xxhash_rust::xxh3::xxh3_64;

use crate::Embedder;

/// Raised whenever the same pixels and weights would give other features or files.
const VERSION: u32 = 1;
/// The images in one file, which is the most work that a crash loses.
pub const PART: usize = 512;

/// The rows that still lack features, by the fingerprint of their image. Copies share one.
pub type Waiting = HashMap<u128, Vec<usize>>;

/// The folder of one network's features. Anything in it may be deleted at any time.
pub struct FeatureCache {
    folder: PathBuf,
    dimensions: usize,
}

impl FeatureCache {
    pub fn of(embedder: &Embedder) -> Self {
        let (space, side, rounding) = (embedder.space(), embedder.side(), embedder.rounding());
        let (network, weights) = (space.network.weights_name(), space.weights);
        let name = format!("each-v{VERSION}-{network}-{side}{rounding}@{weights:016x}");
        let folder = embedder.cache.path(CachePart::Features).join(name);
        Self { folder, dimensions: embedder.dimensions() }
    }

    /// Takes each image that it has out of `waiting`, and gives `found` its rows and features.
    pub fn look_up(&self, waiting: &mut Waiting, mut found: impl FnMut(&[usize], &[f32])) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            // A damaged file counts as a missing one.
            let (keys, values) = self.read(&entry.path(), waiting).unwrap_or_default();
            for (key, vector) in keys.iter().zip(values.chunks_exact(self.dimensions)) {
                waiting.remove(key).inspect(|rows| found(rows, vector));
            }
        }
    }

    /// The keys and features in a file. One with nothing of use is read no further than its keys.
    fn read(&self, path: &Path, waiting: &Waiting) -> io::Result<(Vec<u128>, Vec<f32>)> {
        let mut file = File::open(path)?;
        let row_bytes = size_of::<u128>() + self.dimensions * size_of::<f32>();
        let rows = (file.metadata()?.len() as usize / row_bytes).min(PART);
        let mut bytes = vec![0; rows * size_of::<u128>()];
        file.read_exact(&mut bytes)?;
        let keys: Vec<u128> = bytemuck::pod_collect_to_vec(&bytes);
        if keys.iter().any(|key| waiting.contains_key(key)) {
            file.take((rows * row_bytes) as u64).read_to_end(&mut bytes)?;
            if path.ends_with(file_name(&bytes)) {
                let values = bytemuck::pod_collect_to_vec(&bytes[size_of_val(&*keys)..]);
                return Ok((keys, values));
            }
        }
        Ok(Default::default())
    }

    /// Adds the features of up to [`PART`] images.
    pub fn store(&self, keys: &[u128], values: &[f32]) -> rwgan_base::Result<()> {
        let bytes = [bytemuck::cast_slice(keys), bytemuck::cast_slice(values)].concat();
        NewFile::replace(self.folder.join(file_name(&bytes)), &bytes)
    }
}

/// A file is named after its checksum.
fn file_name(bytes: &[u8]) -> String {
    format!("{:016x}.f32", xxh3_64(bytes))
}
