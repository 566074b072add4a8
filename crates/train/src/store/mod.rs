//! Files that outlive the process, as plain data.

pub(crate) mod checkpoint;
mod classes;
pub(crate) mod generator;
pub(crate) mod json;
pub(crate) mod tensors;

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

pub use self::classes::Classes;

/// Adds all of `bytes` to the end of `file`, or none: a full disk may take half.
///
/// The file is open for writing, since Windows cannot shorten one that is open for appending.
pub(crate) fn append(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    let len = file.seek(SeekFrom::End(0))?;
    file.write_all(bytes).inspect_err(|_| drop(file.set_len(len)))
}
