//! Decoding a source's images on all cores, in order.

use std::collections::VecDeque;
use std::io;
use std::mem;

use rayon::prelude::*;

use crate::contents::Contents;
use crate::error::{At, describe};
use crate::event::Listener;
use crate::format::{Pack, raster};
use crate::images::Index;
use crate::kind::PackFormat;
use crate::names::{Names, Spellings};
use crate::tree::Tree;
use crate::{Error, Picture, Report, Result, Skipped};

/// A round of parallel work ends at so many images, or at so many bytes going in and coming out.
const ROUND_IMAGES: usize = 1024;
const ROUND_BYTES: u64 = 32 << 20;

/// A source's images, each decoded at its own size and passed through a function.
///
/// Made by [`Loader::originals`](crate::Loader::originals). It ends after its first error.
pub struct Originals<'a, T> {
    tree: Tree,
    packs: Option<PackFormat>,
    /// The first entry that has not been opened.
    next: usize,
    open_pack: Option<Pack>,
    prepare: Box<dyn Fn(Picture) -> T + Send + Sync + 'a>,
    prepared_bytes: usize,
    ready: VecDeque<T>,
    decoded: usize,
    ended: bool,
    strict: bool,
    listener: Listener,
    names: Names,
    spellings: Spellings,
    report: Report,
}

impl<'a, T: Send> Originals<'a, T> {
    /// `prepared_bytes` is about what one result of `prepare` takes.
    pub(crate) fn new(
        Contents { tree, packs, report }: Contents,
        prepare: impl Fn(Picture) -> T + Send + Sync + 'a,
        prepared_bytes: usize,
        strict: bool,
        listener: Listener,
    ) -> Result<Self> {
        let mut originals = Self {
            tree,
            packs,
            next: 0,
            open_pack: None,
            prepare: Box::new(prepare),
            prepared_bytes,
            ready: VecDeque::new(),
            decoded: 0,
            ended: false,
            strict,
            listener,
            names: if packs.is_some() {
                Names::Packs(Vec::new())
            } else {
                Names::Files(Vec::new())
            },
            spellings: Spellings::new(),
            report,
        };
        if let Some(format) = packs {
            originals.open_next_pack(format)?;
        }
        Ok(originals)
    }

    /// About how many images there are: some files may be skipped, and the files of a series are
    /// taken to be equally long.
    pub fn expected(&self) -> usize {
        self.tree.entries.len() * self.open_pack.as_ref().map_or(1, |pack| pack.count)
    }

    /// What has been found so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    pub(crate) fn into_index(self, fingerprint: u128) -> Index {
        Index {
            fingerprint,
            names: self.names,
            spellings: Some(self.spellings),
            report: self.report,
        }
    }

    /// Prepares some more images, or finds that there are none.
    fn advance(&mut self) -> Result<()> {
        let more = match self.packs {
            Some(format) => self.read_pack(format)?,
            None => self.read_files()?,
        };
        if !more {
            self.ended = true;
            self.report.warn(&self.tree.root, &self.listener);
        }
        match self.report.skipped.first() {
            _ if more || self.decoded > 0 => Ok(()),
            Some(skipped) => skipped.refuse(&self.tree.root),
            None => Err(Error::NoImages(self.tree.root.clone())),
        }
    }

    fn read_files(&mut self) -> Result<bool> {
        let mut round = Round::new(self.prepared_bytes);
        let rest = &mut self.tree.entries[self.next..];
        let count = rest.iter().take_while(|entry| round.admit(entry.len)).count();
        self.next += count;

        let entries = &mut rest[..count];
        let prepare = &self.prepare;
        let results: Vec<io::Result<_>> = entries
            .par_iter()
            .map(|entry| raster::read(entry.open()?, entry.len, &entry.extension()))
            .map(|picture| picture.map(|picture| (picture.dimensions(), prepare(picture))))
            .collect();

        for (entry, result) in entries.iter_mut().zip(results) {
            let name = mem::take(&mut entry.name);
            match result {
                Ok((dimensions, prepared)) => {
                    self.report.count(dimensions, 1);
                    self.ready.push_back(prepared);
                    self.decoded += 1;
                    if let Names::Files(files) = &mut self.names {
                        self.spellings.extend(entry.spelling.take().map(|it| (files.len(), it)));
                        files.push(name);
                    }
                }
                Err(error) => {
                    let skipped = Skipped { name, reason: describe(&error) };
                    if self.strict || is_passing(&error) {
                        return skipped.refuse(&self.tree.root);
                    }
                    self.report.skipped.push(skipped);
                }
            }
        }
        Ok(count > 0)
    }

    fn read_pack(&mut self, format: PackFormat) -> Result<bool> {
        let Some(pack) = &mut self.open_pack else { return Ok(false) };
        let mut round = Round::new(self.prepared_bytes);
        let mut pictures = Vec::new();
        let path = self.tree.path_of(&self.tree.entries[self.next - 1]);
        for picture in &mut pack.pictures {
            let picture = picture.reading(&path)?;
            self.report.count(picture.dimensions(), 1);
            let room = round.admit(picture.pixels.len() as u64);
            pictures.push(picture);
            if !room {
                break;
            }
        }
        if pictures.is_empty() {
            return self.open_next_pack(format);
        }
        self.decoded += pictures.len();
        self.ready.par_extend(pictures.into_par_iter().map(&self.prepare));
        Ok(true)
    }

    fn open_next_pack(&mut self, format: PackFormat) -> Result<bool> {
        let Some(entry) = self.tree.entries.get(self.next) else { return Ok(false) };
        self.next += 1;
        self.open_pack = Some(format.open(entry).reading(self.tree.path_of(entry))?);
        if let Names::Packs(packs) = &mut self.names {
            self.spellings.extend(entry.spelling.clone().map(|it| (packs.len(), it)));
            packs.push((entry.name.clone(), self.decoded));
        }
        Ok(true)
    }
}

impl<T: Send> Iterator for Originals<'_, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        while self.ready.is_empty() && !self.ended {
            if let Err(error) = self.advance() {
                self.ended = true;
                self.ready.clear();
                return Some(Err(error));
            }
        }
        self.ready.pop_front().map(Ok)
    }
}

/// Whether the system failed rather than the file. Skipping would leave a gap in the cache for good.
fn is_passing(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, NotFound, PermissionDenied};
    error.raw_os_error().is_some()
        && !matches!(error.kind(), InvalidInput | NotFound | PermissionDenied)
}

/// Counts images into a round of parallel work.
struct Round {
    images: usize,
    bytes: u64,
    prepared_bytes: u64,
}

impl Round {
    fn new(prepared_bytes: usize) -> Self {
        Self { images: 0, bytes: 0, prepared_bytes: prepared_bytes as u64 }
    }

    /// Whether there was room for another image of `len` bytes. Every thread gets at least two.
    fn admit(&mut self, len: u64) -> bool {
        self.images += 1;
        self.bytes = self.bytes.saturating_add(len).saturating_add(self.prepared_bytes);
        self.images <= 2 * rayon::current_num_threads()
            || (self.images <= ROUND_IMAGES && self.bytes <= ROUND_BYTES)
    }
}
