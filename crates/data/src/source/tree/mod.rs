//! Folders and archives alike, as lists of named files.

mod folder;
mod span;
pub mod tar;
mod zip;

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bytes::Bytes;
use rwgan_base::{At, Cache, invalid, stamp};
use unicode_normalization::UnicodeNormalization;
use xxhash_rust::xxh3::Xxh3;

use self::span::Scratch;
pub use self::span::Span;
use crate::format::gunzipped;
use crate::images::names;
use crate::{Error, Result};

/// The files of a source, in the order of their names.
pub struct Tree {
    /// The folder, archive or lone file.
    pub root: PathBuf,
    pub entries: Vec<Entry>,
    /// Whether `root` is the only entry, rather than what holds the entries.
    pub lone: bool,
    /// What a path such as `digits.npz/x_test` asks for inside the archive `root`, or `parts/*/x`
    /// inside each file of the folder.
    pub wanted: String,
}

/// A file in a [`Tree`].
#[derive(Clone)]
pub struct Entry {
    /// The path from the root, spelled the same on every platform.
    pub name: String,
    /// The same path as the source spells it, if that differs.
    pub spelling: Option<String>,
    pub len: u64,
    /// Changes when a file on disk does.
    stamp: u64,
    content: Content,
}

#[derive(Clone)]
enum Content {
    Disk(PathBuf),
    Memory(Bytes),
    Span(Span),
    Zip(zip::Member),
    Unreadable(String),
}

impl Tree {
    /// Lists a folder, or takes a lone file. No file is opened.
    pub fn at(path: &Path, cache: &Cache) -> Result<Self> {
        let is_wildcard = |it: &Path| it.ends_with("*") && !it.exists();
        let has_parts = |it: &&Path| it.is_file() || is_wildcard(it);
        let (root, wanted) = match path.ancestors().skip(1).find(has_parts) {
            Some(whole) => (whole, path.strip_prefix(whole).unwrap_or(path)),
            None => (path, Path::new("")),
        };
        let root = match root.parent().filter(|_| is_wildcard(root)) {
            Some(folder) if folder == "" => Path::new("."),
            folder => folder.unwrap_or(root),
        };
        let metadata = match root.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                Err(Error::NotFound(path.into()))
            }
            metadata => Ok(metadata.reading(root)?),
        }?;
        let entries = if metadata.is_dir() {
            folder::list(root, &cache.folder).reading(root)?
        } else if metadata.is_file() {
            let name = root.file_name().unwrap_or_default();
            vec![Entry::on_disk(name.as_ref(), root.into(), &metadata)]
        } else {
            return Err(Error::reading(root, invalid("it is neither a file nor a folder")));
        };
        let wanted = portable(&wanted.to_string_lossy());
        Ok(Self { lone: metadata.is_file(), wanted, ..Self::of(root.into(), entries) })
    }

    /// A file that is part of the program.
    pub fn embedded(name: &str, bytes: &'static [u8]) -> Self {
        let entry = Entry::new(name, bytes.len() as u64, Content::Memory(bytes.into()));
        Self { lone: true, ..Self::of(name.into(), vec![entry]) }
    }

    /// The same source with only these files.
    pub fn with(&self, entries: Vec<Entry>) -> Self {
        Self { lone: self.lone, ..Self::of(self.root.clone(), entries) }
    }

    /// The files of a zip archive on disk, which is one of so many `parts`.
    pub fn of_zip(&self, archive: &Entry, parts: usize) -> Result<Self> {
        let path = self.path_of(archive);
        // The name is spelled portably, which may not be how the disk spells it.
        let on_disk = if let Content::Disk(on_disk) = &archive.content { on_disk } else { &path };
        self.narrowed(zip::list(on_disk, parts).reading(&path)?, path)
    }

    /// The files of a tar archive, unpacked into one temporary file.
    pub fn of_tar(&self, archive: &Entry, cache: &Cache) -> Result<Self> {
        let path = self.path_of(archive);
        let entries = tar::unpack(archive.open_unpacked().reading(&path)?, &path, cache)?;
        self.narrowed(entries, path)
    }

    /// Where a user would look for `entry`.
    pub fn path_of(&self, entry: &Entry) -> PathBuf {
        if self.lone { self.root.clone() } else { self.root.join(&entry.name) }
    }

    /// A hash that changes when a file is added, removed, renamed or written to.
    pub fn stamp(&self) -> u128 {
        let mut hash = Xxh3::new();
        for entry in &self.entries {
            hash.update(entry.name.as_bytes());
            hash.update(&entry.stamp.to_le_bytes());
        }
        hash.digest128()
    }

    /// The size of all the files.
    pub fn bytes(&self) -> u64 {
        self.entries.iter().map(|entry| entry.len).fold(0, u64::saturating_add)
    }

    pub fn of(root: PathBuf, mut entries: Vec<Entry>) -> Self {
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        Self { root, entries, lone: false, wanted: String::new() }
    }

    /// Keeps what is wanted of an archive's entries.
    fn narrowed(&self, mut entries: Vec<Entry>, archive: PathBuf) -> Result<Self> {
        if !self.wanted.is_empty() {
            let is_end = |rest: &str| matches!(rest, "" | ".npy") || rest.starts_with('/');
            entries.retain(|entry| entry.name.strip_prefix(&self.wanted).is_some_and(is_end));
            if entries.is_empty() {
                return Err(Error::reading(
                    archive,
                    invalid(format!("it holds nothing called {}", self.wanted)),
                ));
            }
        }
        Ok(Self::of(archive, entries))
    }
}

impl Entry {
    fn new(name: &str, len: u64, content: Content) -> Self {
        let spelling = with_slashes(name);
        let name = portable(&spelling);
        Self { spelling: (spelling != name).then_some(spelling), name, len, stamp: 0, content }
    }

    fn on_disk(name: &Path, path: PathBuf, metadata: &Metadata) -> Self {
        let entry = Self::new(&name.to_string_lossy(), metadata.len(), Content::Disk(path));
        let spelling = name.iter().map(names::spelled).collect::<Vec<_>>().join("/");
        let spelling = (spelling != entry.name).then_some(spelling);
        Self { spelling, stamp: stamp(metadata), ..entry }
    }

    fn unreadable(name: &str, why: impl ToString) -> Self {
        Self::new(name, 0, Content::Unreadable(why.to_string()))
    }

    /// A file of this name that holds some bytes, or that lacks them for a reason.
    pub fn holding(&self, bytes: Result<Bytes, &str>) -> Self {
        let len = bytes.as_ref().map_or(0, Bytes::len) as u64;
        let content = bytes.map_or_else(|why| Content::Unreadable(why.into()), Content::Memory);
        Self { name: self.name.clone(), spelling: self.spelling.clone(), len, stamp: 0, content }
    }

    /// This member of `archive`, named from the folder that holds the archive.
    pub fn inside(self, archive: &Self) -> Self {
        let name = format!("{}/{}", archive.name, self.name);
        let spelling = format!("{}/{}", archive.spelled(), self.spelled());
        Self { spelling: (spelling != name).then_some(spelling), name, ..self }
    }

    /// The name as the source spells it.
    pub fn spelled(&self) -> String {
        self.spelling.clone().unwrap_or_else(|| self.name.clone())
    }

    /// The same as a path, with the very bytes of its file name.
    pub fn relative_path(&self) -> PathBuf {
        let mut path = PathBuf::from(self.spelled());
        if let Some(name) = self.on_disk_at().and_then(Path::file_name) {
            path.set_file_name(name);
        }
        path
    }

    /// Where it is, unless it is in an archive.
    pub fn on_disk_at(&self) -> Option<&Path> {
        if let Content::Disk(path) = &self.content { Some(path) } else { None }
    }

    /// The last part of the name.
    pub fn file_name(&self) -> &str {
        self.name.rsplit_once('/').map_or(&self.name, |(_, last)| last)
    }

    /// The name up to its last part, with the slash.
    pub fn folder(&self) -> &str {
        &self.name[..self.name.len() - self.file_name().len()]
    }

    /// The name without its extension.
    pub fn stem(&self) -> &str {
        let ending = self.file_name().rsplit_once('.').map_or(0, |(_, it)| it.len() + 1);
        &self.name[..self.name.len() - ending]
    }

    /// The extension in lower case, or nothing.
    pub fn extension(&self) -> String {
        self.file_name().rsplit_once('.').map_or_else(String::new, |(_, it)| it.to_lowercase())
    }

    pub fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match &self.content {
            Content::Disk(path) => Box::new(File::open(path)?),
            Content::Memory(bytes) => Box::new(io::Cursor::new(bytes.clone())),
            Content::Span(span) => Box::new(span.clone()),
            Content::Zip(member) => Box::new(member.open()?),
            Content::Unreadable(why) => return Err(invalid(why)),
        })
    }

    /// Opens the file at `path` to be read in any order. One in a zip archive is copied out first.
    pub fn open_seekable(&self, path: &Path, cache: &Cache) -> Result<Span> {
        match &self.content {
            Content::Disk(on_disk) => Ok(Span::open(on_disk).reading(path)?),
            Content::Span(span) => Ok(span.clone()),
            _ => Scratch::new(cache)?.copy(self.open().reading(path)?, self.len, path),
        }
    }

    /// Opens the file, through gzip if it is gzipped.
    pub fn open_unpacked(&self) -> io::Result<Box<dyn Read + Send>> {
        gunzipped(self.open()?)
    }
}

/// A path with forward slashes and composed accents: macOS decomposes them, which changes the order.
pub fn portable(path: &str) -> String {
    let name = with_slashes(path);
    if name.is_ascii() { name } else { name.nfc().collect() }
}

fn with_slashes(path: &str) -> String {
    let parts = path.split(['/', '\\']).filter(|part| !matches!(*part, "" | "."));
    parts.collect::<Vec<_>>().join("/")
}

/// Whether a path goes through something hidden, or left by an operating system.
fn is_litter(path: &str) -> bool {
    const LITTER: [&str; 6] =
        ["__MACOSX", "Thumbs.db", "desktop.ini", "@eaDir", "$RECYCLE.BIN", "lost+found"];
    path.split(['/', '\\']).any(|part| {
        let hidden = part.starts_with('.') && !matches!(part, "." | "..");
        hidden || LITTER.iter().any(|litter| part.eq_ignore_ascii_case(litter))
    })
}
