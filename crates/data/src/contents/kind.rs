//! Telling what a file is.

use std::io;

use crate::format::{Pack, array, cifar, idx, npy, raster, read_up_to};
use crate::limits;
use crate::tree::Entry;

/// Labels and weights that happen to be zip archives.
const ZIPPED_DOCUMENTS: [&str; 7] = ["ckpt", "docx", "ods", "odt", "pt", "pth", "xlsx"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// One image, or a file that should be one.
    Picture,
    Pack(PackFormat),
    /// A NumPy array that cannot hold images, such as labels.
    Table,
    Zip,
    Tar,
    Other,
}

/// A format with many images in a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PackFormat {
    Idx,
    CifarBinary,
    CifarPickle,
    Array,
}

impl Kind {
    /// Looks at the content, unless the name promises an image: those are opened once, to decode.
    pub fn of(entry: &Entry) -> Self {
        if raster::is_extension(&entry.extension()) {
            return Self::Picture;
        }
        // However damaged, so that the test set beside it is not read in its place.
        if entry.name.trim_end_matches(".gz").ends_with("idx3-ubyte") {
            return Self::Pack(PackFormat::Idx);
        }
        // What cannot be opened may be an image, and so is reported as one that failed.
        Self::sniff(entry).unwrap_or(Self::Picture)
    }

    /// Looks at the content whatever the name.
    pub fn sniff(entry: &Entry) -> io::Result<Self> {
        let mut reader = entry.open_unpacked()?;
        let mut head = read_up_to(&mut reader, 4096)?;
        // The name matters only in that a damaged batch must be an error, not a file to pass over.
        let name = entry.file_name();
        let is_batch = ["data_batch_", "test_batch"].iter().any(|start| name.starts_with(start))
            && matches!(&*entry.extension(), "" | "bin");
        Ok(match &head[..] {
            [b'P', b'K', ..] if ZIPPED_DOCUMENTS.contains(&&*entry.extension()) => Self::Other,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [0x80, 2..=5, ..] if is_batch || is_cifar_pickle(entry) => {
                Self::Pack(PackFormat::CifarPickle)
            }
            _ if is_batch => Self::Pack(PackFormat::CifarBinary),
            _ if head.starts_with(&idx::MAGIC) => Self::Pack(PackFormat::Idx),
            _ if head.starts_with(npy::MAGIC) => match npy::Header::read(&mut &head[..]) {
                Ok(header) if header.shape.len() >= 3 => Self::Pack(PackFormat::Array),
                _ => Self::Table,
            },
            _ if head.get(257..262) == Some(b"ustar") => Self::Tar,
            _ if raster::is_signature(&head) => Self::Picture,
            [_, ..] if entry.len.is_multiple_of(cifar::RECORD as u64) => {
                head.extend(read_up_to(&mut reader, 16 * cifar::RECORD)?);
                if cifar::has_labels(&head) {
                    Self::Pack(PackFormat::CifarBinary)
                } else {
                    Self::Other
                }
            }
            _ => Self::Other,
        })
    }
}

fn is_cifar_pickle(entry: &Entry) -> bool {
    entry.len <= limits::BATCH_BYTES as u64 && PackFormat::CifarPickle.open(entry).is_ok()
}

impl PackFormat {
    pub fn open(self, entry: &Entry) -> io::Result<Pack> {
        match self {
            Self::Idx => idx::read(entry.open_unpacked()?),
            Self::CifarBinary => cifar::read_binary(entry.open_unpacked()?),
            Self::CifarPickle => cifar::read_pickle(entry.open_unpacked()?),
            Self::Array => array::read(|| entry.open_unpacked()),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Idx => "IDX",
            Self::CifarBinary => "CIFAR binary batches",
            Self::CifarPickle => "CIFAR pickled batches",
            Self::Array => "NumPy array",
        }
    }
}
