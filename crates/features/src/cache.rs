//! Features kept on disk, image by image. See `docs/formats.md`.
//!
//! An image is known by its pixels, so a folder that gains or loses a few files costs only those,
//! and interrupted work goes on where it stopped.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use rwgan_data::export::NewFile;
use rwgan_data::{Cancel, Loader, Picture};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Embedder, Error, Features, Result};

/// Raised whenever the same pixels and weights would give other features or files.
const VERSION: u32 = 1;
/// The images in one file, which is the most work that a crash loses.
const PART: usize = 512;

/// A hash of a picture.
type Key = [u8; 16];

/// A folder of features. Anything in it may be deleted at any time.
#[derive(Debug)]
pub struct FeatureCache {
    folder: PathBuf,
    cancel: Cancel,
    failure: Option<rwgan_data::Error>,
}

impl FeatureCache {
    /// The cache inside that of `loader`, which can also [cancel](Loader::cancel_on) its work.
    pub fn of(loader: &Loader) -> Self {
        let (folder, cancel) = (loader.cache_folder().join("features"), loader.cancel().clone());
        Self { folder, cancel, failure: None }
    }

    /// Why some features could not be stored, if so. They were computed all the same.
    pub fn failure(&self) -> Option<&rwgan_data::Error> {
        self.failure.as_ref()
    }

    /// The features of `count` pictures, computed only for those that are new.
    ///
    /// `watch` is told how many of the new ones are done, and how many there are.
    pub fn features(
        &mut self,
        embedder: &Embedder,
        count: usize,
        picture: impl Fn(usize) -> Picture,
        mut watch: impl FnMut(usize, usize),
    ) -> Result<Features> {
        let (folder, mut table) = self.look_up(embedder, count, &picture);
        let (new, mut done) = (table.missing(), 0);
        for part in new.chunks(PART) {
            let mut values = Vec::new();
            for round in part.chunks(embedder.round_size()) {
                watch(done, new.len());
                if self.cancel.is_requested() {
                    break;
                }
                let inputs = round.iter().map(|&(index, _)| picture(index).into());
                values.extend_from_slice(embedder.embed(inputs.collect())?.values());
                done += round.len();
            }
            // What was done before a request to stop is kept too.
            let finished = &part[..values.len() / table.dimensions];
            let keys: Vec<Key> = finished.iter().map(|&(_, key)| key).collect();
            table.fill(&keys, &values);
            if let Some(Err(error)) = (!keys.is_empty()).then(|| write(&folder, &keys, &values)) {
                self.failure = Some(error);
            }
            if finished.len() < part.len() {
                return Err(Error::Cancelled);
            }
        }
        watch(done, new.len());
        Ok(Features::new(table.dimensions, table.values))
    }

    /// How many of the pictures [`Self::features`] would have to compute.
    pub fn uncached(
        &self,
        embedder: &Embedder,
        count: usize,
        picture: impl Fn(usize) -> Picture,
    ) -> usize {
        self.look_up(embedder, count, &picture).1.waiting.len()
    }

    /// The folder for `embedder`, and what it has of the pictures' features.
    fn look_up(
        &self,
        embedder: &Embedder,
        count: usize,
        picture: &dyn Fn(usize) -> Picture,
    ) -> (PathBuf, Table) {
        let (network, side, weights) = (embedder.pretrained(), embedder.side(), embedder.weights());
        let precision = embedder.rounding();
        let name = format!("each-v{VERSION}-{network}-{side}{precision}@{weights:016x}");
        let folder = self.folder.join(name);
        let keys = (0..count).map(|index| picture(index).fingerprint().to_le_bytes());
        let mut table = Table::new(embedder.dimensions(), keys);
        for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
            // A damaged file counts as a missing one.
            _ = table.read(&entry.path());
        }
        (folder, table)
    }
}

/// The features of a set, while they are being gathered.
struct Table {
    dimensions: usize,
    values: Vec<f32>,
    /// The rows that still lack each picture's features. Copies share a key.
    waiting: HashMap<Key, Vec<usize>>,
}

impl Table {
    fn new(dimensions: usize, keys: impl ExactSizeIterator<Item = Key>) -> Self {
        let values = vec![0.0; keys.len() * dimensions];
        let mut waiting = HashMap::<_, Vec<_>>::new();
        keys.enumerate().for_each(|(row, key)| waiting.entry(key).or_default().push(row));
        Self { dimensions, values, waiting }
    }

    /// The first row and the key of each picture that is still waiting, in order.
    fn missing(&self) -> Vec<(usize, Key)> {
        let mut missing: Vec<_> = self.waiting.iter().map(|(&key, rows)| (rows[0], key)).collect();
        missing.sort_unstable();
        missing
    }

    fn fill(&mut self, keys: &[Key], values: &[f32]) {
        for (key, vector) in keys.iter().zip(values.chunks_exact(self.dimensions)) {
            for row in self.waiting.remove(key).unwrap_or_default() {
                self.values[row * self.dimensions..][..self.dimensions].copy_from_slice(vector);
            }
        }
    }

    /// Takes what it needs from a file. One with nothing of use is read no further than its keys.
    fn read(&mut self, path: &Path) -> io::Result<()> {
        let mut file = File::open(path)?;
        let row_bytes = size_of::<Key>() + self.dimensions * size_of::<f32>();
        let rows = (file.metadata()?.len() as usize / row_bytes).min(PART);
        let mut bytes = vec![0; rows * size_of::<Key>()];
        file.read_exact(&mut bytes)?;
        if !bytes.as_chunks().0.iter().any(|key| self.waiting.contains_key(key)) {
            return Ok(());
        }
        file.take((rows * row_bytes) as u64).read_to_end(&mut bytes)?;
        if path.file_name().is_some_and(|name| *name == *file_name(&bytes)) {
            let (keys, values) = bytes.split_at(rows * size_of::<Key>());
            self.fill(keys.as_chunks().0, &bytemuck::pod_collect_to_vec(values));
        } else if path.extension().is_some_and(|extension| extension == "f32") {
            // Its name must be free for the same features when they are computed again.
            fs::remove_file(path)?;
        }
        Ok(())
    }
}

/// A file is named after its checksum.
fn file_name(bytes: &[u8]) -> String {
    format!("{:016x}.f32", xxh3_64(bytes))
}

fn write(folder: &Path, keys: &[Key], values: &[f32]) -> rwgan_data::Result<()> {
    let bytes = [keys.as_flattened(), bytemuck::cast_slice(values)].concat();
    match NewFile::save(folder.join(file_name(&bytes)), &bytes) {
        // Another process has just stored the same.
        Err(rwgan_data::Error::Exists(_)) => Ok(()),
        result => result,
    }
}
