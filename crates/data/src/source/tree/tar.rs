//! Tar archives, which can only be read from the front.

use std::io::{self, Read};
use std::ops::ControlFlow::{self, Continue};
use std::path::Path;

use rwgan_base::{At, Cache, invalid};
use tar::EntryType;

use super::span::Scratch;
use super::{Content, Entry, is_litter};
use crate::format::{check_unpacked, read_up_to};
use crate::{Error, Result};

/// A file of an archive, as it passes.
pub struct Member<'a> {
    /// It cannot be opened.
    pub entry: Entry,
    /// A link has none.
    pub content: Option<&'a mut dyn Read>,
    /// Where it ends in the archive.
    pub end: u64,
}

/// The files of an archive, copied out so that they can be read in any order.
pub fn unpack(reader: impl Read, path: &Path, cache: &Cache) -> Result<Vec<Entry>> {
    let (mut scratch, mut entries) = (Scratch::new(cache)?, Vec::new());
    _ = each_member(reader, path, |Member { mut entry, content, .. }| {
        if let Some(content) = content {
            entry.content = Content::Span(scratch.copy(content, entry.len, path)?);
        }
        entries.push(entry);
        Ok(Continue(()))
    })?;
    Ok(entries)
}

/// Visits the files in their stored order.
pub fn each_member(
    reader: impl Read,
    path: &Path,
    mut visit: impl FnMut(Member) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let damaged = |error| invalid(format!("the archive is truncated or damaged ({error})"));
    let (mut archive, mut unpacked) = (tar::Archive::new(reader), 0_u64);
    for member in archive.entries().reading(path)? {
        let mut member = member.map_err(damaged).reading(path)?;
        let name = String::from_utf8_lossy(&member.path_bytes()).into_owned();
        let len = member.size();
        unpacked = unpacked.saturating_add(len);
        check_unpacked(unpacked).reading(path)?;
        let end = member.raw_file_position() + len;
        let content: Option<&mut dyn Read> = match member.header().entry_type() {
            _ if is_litter(&name) => continue,
            EntryType::Link | EntryType::Symlink => None,
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => Some(&mut member),
            _ => continue,
        };
        let entry = Entry { len, ..Entry::unreadable(&name, "a link inside an archive") };
        if visit(Member { entry, content, end })?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    // A whole archive ends with padding, and reading that makes gzip compare its checksum.
    if read_up_to(&mut archive.into_inner(), 1 << 20).reading(path)?.is_empty() {
        return Err(Error::reading(path, io::ErrorKind::UnexpectedEof.into()));
    }
    Ok(Continue(()))
}
