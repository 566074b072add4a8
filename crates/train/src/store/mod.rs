//! Files that outlive the process, as plain data.

pub(crate) mod checkpoint;
mod classes;
pub(crate) mod generator;
pub(crate) mod json;
mod record;
pub(crate) mod tensors;

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub use self::classes::Classes;
pub use self::record::{Metrics, Record};
use crate::error::{Error, Result};

/// The ending of a file that is still being written.
pub(crate) const PARTIAL: &str = ".partial";

/// Replaces the file at `path` with `bytes`. After a crash or a full disk it is whole, old or new.
///
/// Only the process that holds the run's lock writes, so the temporary name needs no randomness.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_with(path, |file| file.write_all(bytes))
}

/// As [`replace`], with content that `write` produces piece by piece.
fn replace_with(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let partial = with_suffix(path, PARTIAL);
    let attempt = || {
        let mut file = BufWriter::new(File::create(&partial)?);
        write(&mut file)?;
        file.into_inner()?.sync_all()?;
        fs::rename(&partial, path)
    };
    attempt().map_err(Error::writing(path)).inspect_err(|_| drop(fs::remove_file(&partial)))?;
    // Makes the rename survive a power cut, where folders can be opened and synced at all.
    let _ = path.parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}

/// Adds all of `bytes` to the end of `file`, or none: a full disk may take half.
///
/// The file is open for writing, since Windows cannot shorten one that is open for appending.
pub(crate) fn append(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    let len = file.seek(SeekFrom::End(0))?;
    file.write_all(bytes).inspect_err(|_| drop(file.set_len(len)))
}

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
