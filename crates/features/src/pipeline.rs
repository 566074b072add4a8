//! From a set of images to their features, by way of the cache. Every command's features come from here.

use std::ops::Range;

use rwgan_base::{Running, Task};

use crate::cache::{FeatureCache, PART, Waiting};
use crate::image_set::Reader;
use crate::{Embedder, Features, ImageSet, Result};

/// The rows in one of [`Embedder::slices`]: 67 MB of Inception's features.
const SLICE: usize = 16 * PART;

impl Embedder {
    /// The features of each image of `set`. Computing those that the cache lacks is reported as `task`.
    pub fn features(&self, set: &ImageSet<'_>, task: Task) -> Result<Features> {
        Pass::new(self, set, task).gather(0..set.len())
    }

    /// The same, a few thousand images at a time, so that memory does not grow with the set.
    pub fn slices<'s>(
        &'s self,
        set: &'s ImageSet<'s>,
        task: Task,
    ) -> impl Iterator<Item = Result<Features>> {
        let mut pass = Pass::new(self, set, task);
        (0..set.len()).step_by(SLICE).map(move |at| pass.gather(at..set.len().min(at + SLICE)))
    }

    /// How many images of `set` the network would have to see.
    pub fn uncached(&self, set: &ImageSet<'_>) -> usize {
        let Some(keys) = set.keys(0..set.len()) else { return set.len() };
        let mut waiting = waiting(&keys);
        FeatureCache::of(self).look_up(&mut waiting, |_, _| {});
        waiting.len()
    }
}

/// One pass of a network over a set.
struct Pass<'s> {
    embedder: &'s Embedder,
    set: &'s ImageSet<'s>,
    reader: Reader<'s>,
    cache: FeatureCache,
    task: Task,
    /// It starts at the first image that is not cached, and counts to this total.
    running: Option<(Running, usize)>,
    can_store: bool,
}

impl<'s> Pass<'s> {
    fn new(embedder: &'s Embedder, set: &'s ImageSet<'s>, task: Task) -> Self {
        let (reader, cache) = (Reader::new(set, embedder), FeatureCache::of(embedder));
        Self { embedder, set, reader, cache, task, running: None, can_store: true }
    }

    /// The features of `rows`, which come after those of the call before.
    fn gather(&mut self, rows: Range<usize>) -> Result<Features> {
        let (dimensions, keys) = (self.embedder.dimensions(), self.set.keys(rows.clone()));
        let mut values = vec![0.0; rows.len() * dimensions];
        let mut fill = |places: &[usize], vector: &[f32]| {
            for place in places {
                values[place * dimensions..][..dimensions].copy_from_slice(vector);
            }
        };
        // For each image to compute, the places of all its copies.
        let mut new = match &keys {
            Some(keys) => {
                let mut waiting = waiting(keys);
                self.cache.look_up(&mut waiting, &mut fill);
                Vec::from_iter(waiting.into_values())
            }
            None => (0..rows.len()).map(|place| vec![place]).collect(),
        };
        new.sort_unstable();

        let mut left = new.len() + self.set.len() - rows.end;
        for part in new.chunks(PART) {
            let mut computed = Vec::new();
            let result = part.chunks(self.embedder.round_size()).try_for_each(|round| {
                self.report(left)?;
                let inputs = self.reader.read(round.iter().map(|it| rows.start + it[0]))?;
                left -= round.len();
                self.embedder.run(inputs).map(|features| computed.extend(features))
            });
            // What was done before a failure or a request to stop is kept too.
            let done = &part[..computed.len() / dimensions];
            if let Some(keys) = keys.as_ref().filter(|_| !done.is_empty()) {
                self.store(&Vec::from_iter(done.iter().map(|it| keys[it[0]])), &computed);
            }
            result?;
            done.iter().zip(computed.chunks_exact(dimensions)).for_each(|(at, it)| fill(at, it));
        }
        Ok(Features::new(dimensions, values))
    }

    /// Says that at most so many images are `left`, and fails if the work is to stop.
    fn report(&mut self, left: usize) -> Result<()> {
        let monitor = &self.embedder.cache.monitor;
        match &self.running {
            Some((running, total)) => running.report((total - left) as u64, None),
            None => {
                self.running = Some((monitor.start(self.task.clone(), 0, Some(left as u64)), left))
            }
        }
        Ok(monitor.check()?)
    }

    fn store(&mut self, keys: &[u128], values: &[f32]) {
        if self.can_store
            && let Err(error) = self.cache.store(keys, values)
        {
            let network = self.embedder.pretrained();
            let warning =
                format!("the {network} features will be computed again next time: {error}");
            self.embedder.cache.monitor.warn(warning);
            self.can_store = false;
        }
    }
}

fn waiting(keys: &[u128]) -> Waiting {
    let mut waiting = Waiting::new();
    keys.iter().enumerate().for_each(|(place, &key)| waiting.entry(key).or_default().push(place));
    waiting
}
