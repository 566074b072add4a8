//! Decoding a source's images on all cores, in order.

use std::collections::VecDeque;
use std::io;

use rayon::prelude::*;
use rwgan_base::{At, Monitor, describe};

use crate::format::{Pack, array, image};
use crate::images::Index;
use crate::images::names::{Names, Spellings};
use crate::images::range::{Extent, Ranges, unused_bits};
use crate::images::raster::Raster;
use crate::source::contents::{Contents, Item, Items, PackFormat, Storage};
use crate::source::tree::Entry;
use crate::{Background, Error, Layout, Loader, Picture, Report, Result, Skipped};

/// A round of parallel work ends at so many images, or at so many bytes going in and coming out.
const ROUND_IMAGES: usize = 1024;
const ROUND_BYTES: u64 = 32 << 20;

/// A source's images, each decoded at its own size and passed through a function.
///
/// Made by [`Loader::originals`](crate::Loader::originals). It ends after its first error.
pub struct Originals<'a, T> {
    contents: Contents,
    /// The image files that have not been read.
    items: Items,
    /// The first pack that has not been opened.
    next_pack: usize,
    open_pack: Option<Pack>,
    /// The rows of that pack that have been read.
    next_row: usize,
    /// How many images have been laid over black, because they are white.
    darkened: usize,
    given: Ranges,
    /// That of the whole set, once an image has needed it.
    extent: Option<Extent>,
    greatest_word: Option<u16>,
    prepare: Box<dyn Fn(Picture) -> T + Send + Sync + 'a>,
    prepared_bytes: usize,
    ready: VecDeque<T>,
    decoded: usize,
    ended: bool,
    strict: bool,
    monitor: Monitor,
    names: Names,
    spellings: Spellings,
}

/// What became of an image file.
enum Outcome<T> {
    Prepared {
        image: T,
        dimensions: [usize; 3],
        greatest_word: Option<u16>,
        is_darkened: bool,
    },
    Unreadable(io::Error),
    /// It cannot be converted until the extent of the set is known.
    LacksRange,
}

impl<'a, T: Send> Originals<'a, T> {
    /// `prepared_bytes` is about what one result of `prepare` takes.
    pub(crate) fn new(
        contents: Contents,
        prepare: impl Fn(Picture) -> T + Send + Sync + 'a,
        prepared_bytes: usize,
        loader: &Loader,
    ) -> Result<Self> {
        let mut originals = Self {
            items: contents.items(),
            next_pack: 0,
            open_pack: None,
            next_row: 0,
            darkened: 0,
            given: loader.ranges,
            extent: loader.ranges.wider.map(|_| Extent::default()),
            greatest_word: None,
            prepare: Box::new(prepare),
            prepared_bytes,
            ready: VecDeque::new(),
            decoded: 0,
            ended: false,
            strict: loader.strict,
            monitor: loader.monitor().clone(),
            names: match contents.storage {
                Storage::Files | Storage::Shards(_) => Names::Files(Vec::new()),
                Storage::Packs(_) if !contents.layout.filters() => Names::Packs(Vec::new()),
                Storage::Packs(_) | Storage::Column(..) => Names::Rows(Vec::new()),
            },
            spellings: Spellings::new(),
            contents,
        };
        if let Storage::Packs(format) = originals.contents.storage {
            if format == PackFormat::Array && originals.extent.is_none() {
                originals.extent = Some(originals.extent_of_arrays()?);
            }
            originals.open_next_pack(format)?;
        }
        Ok(originals)
    }

    /// About how many images there are: some files may be skipped, and the files of a series may be
    /// taken to be alike.
    pub fn expected(&self) -> usize {
        match (&self.contents.storage, &self.open_pack) {
            _ if self.contents.layout.filters() => self.contents.count,
            (Storage::Packs(PackFormat::Array), _) | (_, None) => self.contents.count,
            (_, Some(pack)) => self.contents.tree.entries.len() * pack.count,
        }
    }

    /// What has been found so far.
    pub fn report(&self) -> &Report {
        &self.contents.report
    }

    /// All that is known of the images, but for their fingerprint.
    pub(crate) fn into_index(self) -> Index {
        let (names, spellings, report) = (self.names, self.spellings, self.contents.report);
        Index { fingerprint: 0, names, spellings, report }
    }

    /// Prepares some more images, or finds that there are none.
    fn advance(&mut self) -> Result<()> {
        self.monitor.check()?;
        let more = match self.contents.storage {
            Storage::Packs(format) => self.read_pack(format)?,
            _ => self.read_files()?,
        };
        let Contents { tree, report, .. } = &mut self.contents;
        if !more {
            self.ended = true;
            let greatest = self.greatest_word.max(self.extent.and_then(Extent::greatest_word));
            report
                .doubts
                .extend(greatest.filter(|_| self.given.wider.is_none()).and_then(unused_bits));
            report.choices.extend((self.darkened > 0).then(|| {
                format!(
                    "laid {} white images with a transparent ground over black; data.background or \
                     --background gives all one colour",
                    self.darkened
                )
            }));
            report.warn(&tree.root, &self.monitor);
            report.doubt(&tree.root, &self.monitor);
        }
        match report.skipped.first() {
            _ if more || self.decoded > 0 => Ok(()),
            Some(skipped) => skipped.refuse(&tree.root),
            None => Err(Error::NoImages(tree.root.clone())),
        }
    }

    fn read_files(&mut self) -> Result<bool> {
        let items = Round::new(self.prepared_bytes).take(&mut self.items)?;
        let mut outcomes = self.decode(&items)?;
        if outcomes.iter().any(|outcome| matches!(outcome, Outcome::LacksRange)) {
            self.extent = Some(self.extent_of_files()?);
            outcomes = self.decode(&items)?;
        }
        let more = !items.is_empty();
        for (Item { entry, row }, outcome) in items.into_iter().zip(outcomes) {
            match outcome {
                Outcome::Prepared { image, dimensions, greatest_word, is_darkened } => {
                    self.darkened += usize::from(is_darkened);
                    self.contents.report.count(dimensions, 1);
                    self.greatest_word = self.greatest_word.max(greatest_word);
                    self.name_next(entry, row);
                    self.ready.push_back(image);
                    self.decoded += 1;
                }
                Outcome::Unreadable(error) => {
                    let name = entry.name + &row.map(|row| format!("[{row}]")).unwrap_or_default();
                    let skipped = Skipped { name, reason: describe(&error) };
                    if self.strict || is_passing(&error) {
                        return skipped.refuse(&self.contents.tree.root);
                    }
                    self.contents.report.skipped.push(skipped);
                }
                Outcome::LacksRange => unreachable!("the extent is known by now"),
            }
        }
        Ok(more)
    }

    /// Fails only if the set's range is ambiguous.
    fn decode(&self, items: &[Item]) -> Result<Vec<Outcome<T>>> {
        let (given, extent, prepare) = (self.given, self.extent, &self.prepare);
        let layout = &self.contents.layout;
        let outcome = |item| match raster(item, layout) {
            Err(error) => Ok(Outcome::Unreadable(error)),
            Ok(raster) if raster.lacks_range() && extent.is_none() => Ok(Outcome::LacksRange),
            Ok(raster) => {
                let greatest_word = raster.greatest_word();
                let guesses = layout.background == Background::Auto && !layout.is_first_reading();
                let is_darkened = guesses && raster.vanishes_on_white();
                let is_on_black = is_darkened || layout.background == Background::Black;
                let picture =
                    raster.into_picture(given, extent.unwrap_or_default(), is_on_black)?;
                let dimensions = picture.dimensions();
                Ok(Outcome::Prepared {
                    image: prepare(picture),
                    dimensions,
                    greatest_word,
                    is_darkened,
                })
            }
        };
        Ok(items
            .par_iter()
            .map(outcome)
            .collect::<io::Result<_>>()
            .reading(&self.contents.tree.root)?)
    }

    /// Decodes every image once more, which only sets of floats and the like need.
    fn extent_of_files(&self) -> Result<Extent> {
        let (mut items, mut extent) = (self.contents.items(), Extent::default());
        loop {
            self.monitor.check()?;
            let round = Round::new(0).take(&mut items)?;
            let layout = &self.contents.layout;
            let extents =
                round.par_iter().filter_map(|item| Some(raster(item, layout).ok()?.extent()));
            extent = extent.union(extents.reduce(Extent::default, Extent::union));
            if round.is_empty() {
                return Ok(extent);
            }
        }
    }

    fn extent_of_arrays(&self) -> Result<Extent> {
        let tree = &self.contents.tree;
        Ok(tree.entries.iter().try_fold(Extent::default(), |extent, entry| {
            let file = entry.open_unpacked();
            file.and_then(|file| array::extend(extent, file)).reading(tree.path_of(entry))
        })?)
    }

    fn read_pack(&mut self, format: PackFormat) -> Result<bool> {
        let Some(pack) = &mut self.open_pack else { return Ok(false) };
        let mut round = Round::new(self.prepared_bytes);
        let (tree, is_kept) = (self.contents.tree.clone(), self.contents.filter());
        let (file, mut rows) = (&tree.entries[self.next_pack - 1], Vec::new());
        let path = tree.path_of(file);
        for picture in &mut pack.pictures {
            let (picture, row) = (picture.reading(&path)?, self.next_row);
            self.next_row += 1;
            if is_kept(file, row) {
                let room = round.admit(picture.pixels.len() as u64);
                rows.push((row, picture));
                if !room {
                    break;
                }
            }
        }
        if rows.is_empty() {
            return self.open_next_pack(format);
        }
        for (row, picture) in &rows {
            self.contents.report.count(picture.dimensions(), 1);
            if let Names::Rows(_) = self.names {
                self.name_next(file.clone(), Some(*row));
            }
            self.decoded += 1;
        }
        let prepare = &self.prepare;
        self.ready.par_extend(rows.into_par_iter().map(|(_, picture)| prepare(picture)));
        Ok(true)
    }

    fn open_next_pack(&mut self, format: PackFormat) -> Result<bool> {
        let tree = &self.contents.tree;
        let Some(entry) = tree.entries.get(self.next_pack) else { return Ok(false) };
        self.next_pack += 1;
        let pack = format.open(entry, self.given, self.extent.unwrap_or_default());
        self.open_pack = Some(pack.reading(tree.path_of(entry))?);
        self.next_row = 0;
        if let Names::Packs(_) = self.names {
            self.name_next(entry.clone(), None);
        }
        Ok(true)
    }

    /// Records where the next image comes from.
    fn name_next(&mut self, file: Entry, row: Option<usize>) {
        self.spellings.extend(self.names.push(self.decoded, file.name, row).zip(file.spelling));
    }
}

fn raster(Item { entry, .. }: &Item, layout: &Layout) -> io::Result<Raster> {
    image::read(entry.open()?, entry.len, &entry.extension(), layout)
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

    /// As many of `items` as there is room for, and one more.
    fn take(mut self, items: &mut Items) -> Result<Vec<Item>> {
        let mut taken = Vec::new();
        for item in items {
            let item = item?;
            let room = self.admit(item.entry.len);
            taken.push(item);
            if !room {
                break;
            }
        }
        Ok(taken)
    }

    /// Whether there was room for another image of `len` bytes. Every thread gets at least two.
    fn admit(&mut self, len: u64) -> bool {
        self.images += 1;
        self.bytes = self.bytes.saturating_add(len).saturating_add(self.prepared_bytes);
        self.images <= 2 * rayon::current_num_threads()
            || (self.images <= ROUND_IMAGES && self.bytes <= ROUND_BYTES)
    }
}
