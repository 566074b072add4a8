//! Decoding a source once, into every shape that is wanted of it, by way of the cache.

use std::iter::zip;
use std::path::{Path, PathBuf};

use rwgan_base::text::shown;
use rwgan_base::{At, Claim, NewFile, Task};

use crate::images::Index;
use crate::images::pixels::PixelWriter;
use crate::images::range::Ranges;
use crate::load::cache::{self, check_room, hold, stored};
use crate::source::tree::Tree;
use crate::{Framing, ImageDims, Images, Layout, Loader, Originals, Picture, Result, Source};

/// A framing to decode into, and the turn to keep the result in the cache.
type Wanted = (Framing, Option<Claim>);

impl Loader {
    /// The images of `source` in each of `framings`, which are distinct and in ascending order.
    pub(crate) fn cached(
        &self,
        source: &Source,
        tree: Tree,
        framings: &[Framing],
    ) -> Result<Vec<Images>> {
        let (layout, stamp) = (self.layout_of(source), self.stamp(source, &tree));
        let (mut found, mut missing) = (Vec::new(), Vec::new());
        // Every process claims in the same order, so none waits for one that waits for it.
        for &framing in framings {
            let path = self.stored_path(&tree, &layout, framing);
            let open = || stored::open(&path, framing.0, stamp);
            let mut claim = None;
            // Another process may do the work while this one waits.
            let images = open().or_else(|| {
                claim = self.claim(&path);
                open()
            });
            self.monitor().check()?;
            match images {
                Some(images) => found.push((framing, images)),
                None => missing.push((framing, claim)),
            }
        }
        let is_patchwork = !found.is_empty() && !missing.is_empty();
        if !missing.is_empty() {
            let framings = Vec::from_iter(missing.iter().map(|&(framing, _)| framing));
            found.extend(zip(framings, self.import(source, tree, missing)?));
        }
        found.sort_by_key(|&(framing, _)| framing);
        let found = Vec::from_iter(found.into_iter().map(|(_, images)| images));
        // Only a single pass is sure to put the same file at the same index in every shape.
        if (is_patchwork && self.stamp(source, &self.tree(source)?) != stamp)
            || found.iter().any(|images| !images.has_names_of(&found[0]))
        {
            return self.import_uncached(source, self.tree(source)?, framings);
        }
        Ok(found)
    }

    /// Decodes `tree` into temporary storage.
    pub(crate) fn import_uncached(
        &self,
        source: &Source,
        tree: Tree,
        framings: &[Framing],
    ) -> Result<Vec<Images>> {
        self.import(source, tree, framings.iter().map(|&framing| (framing, None)).collect())
    }

    fn stored_path(&self, tree: &Tree, layout: &Layout, (dims, fit): Framing) -> PathBuf {
        let Ranges { bytes, wider } = self.ranges;
        let range = wider.map(<[f64; 2]>::from);
        let key = format!("{fit} {range:?} {} {}", bytes.is_some(), layout.key());
        cache::path(&self.cache, &tree.root, &tree.wanted, &key, dims)
    }

    fn claim(&self, path: &Path) -> Option<Claim> {
        let warn = |error: &_| {
            self.monitor().warn(format!(
                "cannot write to {}: {error}; set RWGAN_CACHE, or every start decodes the images again",
                shown(&self.cache.folder)
            ));
        };
        self.cache.claim(path).inspect_err(warn).ok()
    }

    fn import(&self, source: &Source, tree: Tree, wanted: Vec<Wanted>) -> Result<Vec<Images>> {
        let (stamp, name) = (
            self.stamp(source, &tree),
            shown(tree.root.file_name().unwrap_or(tree.root.as_os_str())),
        );
        let framings = Vec::from_iter(wanted.iter().map(|&(framing, _)| framing));
        let fit = |picture: Picture| {
            let pictures = vec![picture; framings.len()];
            Vec::from_iter(zip(pictures, &framings).map(|(it, &(dims, fit))| it.fit_by(fit, dims)))
        };
        let (contents, bytes) =
            (self.contents(source, tree)?, framings.iter().map(|(dims, _)| dims.values()).sum());
        let mut originals = Originals::new(contents, fit, bytes, &self.clone().on_event(drop))?;

        let count = originals.expected();
        let task = self.monitor().start(Task::Import(name), 0, Some(count as u64));
        if wanted.iter().any(|(_, claim)| claim.is_some()) {
            check_room(&self.cache.folder, bytes, count)?;
        }
        let destinations = wanted.into_iter().map(|wanted| Destination::new(self, wanted, count));
        let mut destinations = destinations.collect::<Result<Vec<_>>>()?;
        for (images, done) in zip(&mut originals, 1..) {
            zip(&mut destinations, images?).try_for_each(|(to, image)| to.pixels.push(&image))?;
            if done % 64 == 0 || done == count {
                task.report(done.min(count) as u64, None);
            }
        }
        let index = originals.into_index();
        destinations.into_iter().map(|to| to.finish(index.clone(), stamp)).collect()
    }
}

/// Where the images of one shape go: to a file of the cache, or else to temporary storage.
struct Destination {
    dims: ImageDims,
    pixels: PixelWriter,
    cached: Option<(Claim, NewFile)>,
}

impl Destination {
    fn new(loader: &Loader, ((dims, _), claim): Wanted, count: usize) -> Result<Self> {
        let Some(claim) = claim else {
            return Ok(Self { dims, pixels: hold(&loader.cache, dims, count)?, cached: None });
        };
        let partial = claim.create()?;
        let file = partial.as_file().try_clone().writing(claim.path())?;
        let pixels = PixelWriter::to_file(dims, file, claim.path().into());
        Ok(Self { dims, pixels, cached: Some((claim, partial)) })
    }

    fn finish(self, index: Index, stamp: u128) -> Result<Images> {
        let (pixels, fingerprint) = self.pixels.finish()?;
        let index = Index { fingerprint, ..index };
        if let Some((claim, partial)) = self.cached {
            let (path, len) = (claim.path().to_owned(), pixels.bytes().len() as u64);
            stored::finish(partial.as_file(), len, stamp, &index).writing(&path)?;
            // Another host may have finished first, and would lose its mapping to a new file.
            match stored::open(&path, self.dims, stamp) {
                Some(theirs) if theirs.fingerprint() == fingerprint => return Ok(theirs),
                _ => partial.finish()?,
            }
        }
        Ok(Images::new(self.dims, pixels, index))
    }
}
