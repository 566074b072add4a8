//! A part of a file that several threads read.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rwgan_base::{At, Cache, Cancel};

use crate::Result;
use crate::format::read_claimed;

#[derive(Clone)]
pub struct Span {
    file: Arc<Mutex<File>>,
    /// What is still to be read.
    pub range: Range<u64>,
}

impl Span {
    /// A whole file.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self { range: 0..file.metadata()?.len(), file: Arc::new(Mutex::new(file)) })
    }

    /// What follows the next `skipped` bytes.
    pub fn after(&self, skipped: u64) -> Self {
        let Range { start, end } = self.range;
        Self { file: self.file.clone(), range: start.saturating_add(skipped).min(end)..end }
    }
}

impl Read for Span {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.range.is_empty() {
            return Ok(0);
        }
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.range.start))?;
        let read = (&mut *file).take(self.range.end - self.range.start).read(buffer)?;
        self.range.start += read as u64;
        Ok(read)
    }
}

/// A temporary file for what can otherwise be read only from the front.
pub struct Scratch {
    whole: Span,
    folder: PathBuf,
    cancel: Cancel,
}

impl Scratch {
    pub fn new(cache: &Cache) -> Result<Self> {
        let (file, folder) = cache.scratch_file()?;
        let whole = Span { file: Arc::new(Mutex::new(file)), range: 0..0 };
        Ok(Self { whole, folder, cancel: cache.monitor.cancel.clone() })
    }

    /// Appends `len` bytes, which come from `path`.
    pub fn copy(&mut self, mut reader: impl Read, len: u64, path: &Path) -> Result<Span> {
        let Span { file, range } = &mut self.whole;
        let (start, mut file) = (range.end, file.lock().unwrap_or_else(PoisonError::into_inner));
        file.seek(SeekFrom::Start(start)).writing(&self.folder)?;
        while range.end < start + len {
            self.cancel.check()?;
            let wanted = (start + len - range.end).min(1 << 16) as usize;
            let chunk = read_claimed(&mut reader, wanted).reading(path)?;
            file.write_all(&chunk).writing(&self.folder)?;
            range.end += chunk.len() as u64;
        }
        drop(file);
        Ok(self.whole.after(start))
    }
}
