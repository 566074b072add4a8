//! Telling what a file is.

use std::{fmt, io};

use crate::format::{Pack, array, cifar, idx, image, npy, parquet, read_up_to};
use crate::images::range::{Extent, Ranges};
use crate::limits;
use crate::source::tree::Entry;

/// Labels and weights that happen to be zip archives.
const ZIPPED_DOCUMENTS: [&str; 7] = ["ckpt", "docx", "ods", "odt", "pt", "pth", "xlsx"];

#[derive(Clone, PartialEq, Eq)]
pub enum Kind {
    /// One image, or a file that should be one.
    Picture,
    /// An IDX file or a CIFAR batch.
    Dataset(PackFormat),
    /// A NumPy array, with its shape unless its header is unreadable.
    Array(Option<Vec<usize>>),
    Parquet,
    Zip,
    Tar,
    Unreadable(Unreadable),
    Other,
}

/// A format that may hold a set of images, and that is not read. It displays as the way out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unreadable {
    Hdf5,
    Lmdb,
    TfRecord,
    Arrow,
    Archive,
    LfsPointer,
}

impl fmt::Display for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hdf5 => {
                "HDF5 is not supported; convert it with numpy.save(\"images.npy\", \
                 h5py.File(PATH)[KEY])"
            }
            Self::Lmdb => {
                "LMDB is not supported; write each of its values to an image file with Python's lmdb"
            }
            Self::TfRecord => {
                "TFRecord is not supported; write its images to files or to a .npy array with \
                 tf.data.TFRecordDataset"
            }
            Self::Arrow => {
                "Arrow is not supported; convert it with datasets.Dataset.from_file(PATH).to_parquet"
            }
            Self::Archive => "only zip, tar and tar.gz archives are supported; unpack it first",
            Self::LfsPointer => "it is only Git LFS's pointer to the data; run `git lfs pull`",
        })
    }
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
        if image::is_extension(&entry.extension()) {
            return Self::Picture;
        }
        // However damaged, so that the test set beside it is not read in its place.
        if entry.name.trim_end_matches(".gz").ends_with("idx3-ubyte") {
            return Self::Dataset(PackFormat::Idx);
        }
        // What cannot be opened may be an image, and so is reported as one that failed.
        Self::sniff(entry).unwrap_or_else(|_| Self::promised(entry, &[]).unwrap_or(Self::Picture))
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
                Self::Dataset(PackFormat::CifarPickle)
            }
            _ if is_batch => Self::Dataset(PackFormat::CifarBinary),
            _ if head.starts_with(&idx::MAGIC) => Self::Dataset(PackFormat::Idx),
            _ if head.starts_with(npy::MAGIC) => {
                Self::Array(npy::Header::read(&mut &head[..]).ok().map(|header| header.shape))
            }
            _ if head.starts_with(parquet::MAGIC) => Self::Parquet,
            _ if head.get(257..262) == Some(b"ustar") => Self::Tar,
            _ if image::is_signature(&head) => Self::Picture,
            _ if let Some(kind) = Self::promised(entry, &head) => kind,
            [_, ..] if entry.len.is_multiple_of(cifar::RECORD as u64) => {
                head.extend(read_up_to(&mut reader, 16 * cifar::RECORD)?);
                if cifar::has_labels(&head) {
                    Self::Dataset(PackFormat::CifarBinary)
                } else {
                    Self::Other
                }
            }
            _ => Self::Other,
        })
    }

    /// What should be a set of images, so that a preview beside it is not read in its place.
    fn promised(entry: &Entry, head: &[u8]) -> Option<Self> {
        let name = entry.file_name().to_lowercase();
        let kind = match name.trim_end_matches(".gz").rsplit('.').next()? {
            "parquet" => Self::Parquet,
            "zip" | "npz" => Self::Zip,
            "tar" | "tgz" => Self::Tar,
            "npy" => Self::Array(None),
            "h5" | "hdf5" => Self::Unreadable(Unreadable::Hdf5),
            "mdb" | "lmdb" if name != "lock.mdb" => Self::Unreadable(Unreadable::Lmdb),
            "arrow" => Self::Unreadable(Unreadable::Arrow),
            "7z" | "rar" | "xz" | "bz2" | "zst" => Self::Unreadable(Unreadable::Archive),
            _ if name.contains(".tfrec") => Self::Unreadable(Unreadable::TfRecord),
            _ if head.starts_with(b"\x89HDF") => Self::Unreadable(Unreadable::Hdf5),
            _ => return None,
        };
        match ["model", "weight", ".pth."].iter().any(|word| name.contains(word)) {
            true => None,
            false if head.starts_with(b"version https://git-lfs") => {
                Some(Self::Unreadable(Unreadable::LfsPointer))
            }
            false => Some(kind),
        }
    }
}

fn is_cifar_pickle(entry: &Entry) -> bool {
    entry.len <= limits::BATCH_BYTES as u64
        && entry.open_unpacked().and_then(cifar::read_pickle).is_ok()
}

impl PackFormat {
    /// An array's values take the range that is `given`, or else that of their `set`.
    pub fn open(self, entry: &Entry, given: Ranges, set: Extent) -> io::Result<Pack> {
        match self {
            Self::Idx => idx::read(entry.open_unpacked()?),
            Self::CifarBinary => cifar::read_binary(entry.open_unpacked()?),
            Self::CifarPickle => cifar::read_pickle(entry.open_unpacked()?),
            Self::Array => array::read(entry.open_unpacked()?, given, set),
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
