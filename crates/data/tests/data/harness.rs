//! A scratch folder with a loader of its own, and builders of small files.

use std::fs::{self, File};
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use flate2::Compression;
use flate2::write::GzEncoder;
use rwgan_base::{Event, Task};
use rwgan_data::write::grid_png;
use rwgan_data::{ImageDims, Images, Loader, Picture, Result, Source, npy};
use tempfile::TempDir;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// One grey pixel: enough to tell images apart.
pub const DOT: ImageDims = ImageDims::square(1, 1);

pub struct Sandbox {
    folder: TempDir,
    events: Arc<Mutex<Vec<Event>>>,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), events: Arc::default() }
    }

    pub fn with(files: &[(&str, Vec<u8>)]) -> Self {
        let sandbox = Self::new();
        for (name, bytes) in files {
            sandbox.write(name, bytes);
        }
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn source(&self, name: &str) -> Source {
        Source::Path(self.path(name))
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Offline, with its cache in the sandbox.
    pub fn loader(&self) -> Loader {
        let events = self.events.clone();
        let listener = move |event| events.lock().unwrap().push(event);
        Loader::default().cache(self.path("cache")).offline(true).on_event(listener)
    }

    pub fn load(&self, name: &str, shape: ImageDims) -> Result<Images> {
        self.loader().load(&self.source(name), shape)
    }

    /// The shade of each image of a source.
    pub fn shades(&self, name: &str) -> Vec<u8> {
        pixels(&self.load(name, DOT).unwrap())
    }

    pub fn originals(&self, path: &Path) -> Result<Vec<Picture>> {
        self.loader().originals(&Source::Path(path.into()), |picture| picture)?.collect()
    }

    #[track_caller]
    pub fn assert_refuses(&self, name: &str, words: &[&str]) {
        assert_mentions(&self.load(name, DOT).unwrap_err().to_string(), words);
    }

    pub fn events(&self) -> Vec<Event> {
        self.events.lock().unwrap().clone()
    }

    pub fn warnings(&self) -> String {
        let text = |event| if let Event::Warning(text) = event { Some(text + "\n") } else { None };
        self.events().into_iter().filter_map(text).collect()
    }

    /// How often a source was decoded rather than found in the cache.
    pub fn imports(&self) -> usize {
        let is_import =
            |event: &&Event| matches!(event, Event::Started { task: Task::Import(_), .. });
        self.events().iter().filter(is_import).count()
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[track_caller]
pub fn assert_mentions(message: &str, words: &[&str]) {
    let native = |text: &str| text.replace('/', std::path::MAIN_SEPARATOR_STR);
    for word in words {
        assert!(native(message).contains(&native(word)), "no {word:?} in: {message}");
    }
}

pub fn fixture_path(name: &str) -> PathBuf {
    std::path::absolute("tests/fixtures").unwrap().join(name)
}

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(fixture_path(name)).unwrap()
}

/// The fixtures in a folder, as `folder/file`.
pub fn fixtures(folder: &str) -> Vec<String> {
    let names = Sandbox::new().list(fixture_path(folder).to_str().unwrap());
    assert!(!names.is_empty());
    names.iter().map(|name| format!("{folder}/{name}")).collect()
}

/// The shape and bytes of a reference array.
pub fn expected(key: &str) -> (Vec<usize>, Vec<u8>) {
    let file = File::open(fixture_path("expected.npz")).unwrap();
    let array = npy::read_npz(file, key).unwrap().unwrap();
    (array.shape, array.values.iter().map(|&value| value as u8).collect())
}

pub fn pixels(images: &Images) -> Vec<u8> {
    (0..images.len()).flat_map(|index| images.get(index)).copied().collect()
}

pub fn names(images: &Images) -> Vec<String> {
    (0..images.len()).map(|index| images.name(index)).collect()
}

pub fn png(shade: u8) -> Vec<u8> {
    grid_png(&[shade], DOT, 1)
}

pub fn idx_header(count: u32, height: u32, width: u32) -> Vec<u8> {
    [0x803, count, height, width].map(u32::to_be_bytes).concat()
}

/// An IDX file of one-pixel images.
pub fn idx(shades: &[u8]) -> Vec<u8> {
    [&idx_header(shades.len() as u32, 1, 1), shades].concat()
}

/// A binary CIFAR batch of one plain image.
pub fn cifar(shade: u8) -> Vec<u8> {
    [&[3][..], &[shade; 3072]].concat()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(files: &[(&str, Vec<u8>)], method: CompressionMethod) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn tar(files: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, &bytes[..]).unwrap();
    }
    archive.into_inner().unwrap()
}

pub fn position(bytes: &[u8], needle: &[u8]) -> usize {
    bytes.windows(needle.len()).position(|window| window == needle).unwrap()
}
