//! The safetensors container of checkpoints and models: typed, versioned and checksummed.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use rwgan_base::{At, NewFile};
use rwgan_model::Slot;
use safetensors::tensor::{Dtype, Metadata, SafeTensors, TensorInfo};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, Result};

/// The only metadata key: several would be written in a random order.
const KEY: &str = "rwgan";

/// What a kind of file says about its tensors.
pub(crate) trait Header: Serialize + DeserializeOwned {
    const FORMAT: &'static str;
    /// The version that is written. All earlier ones are read too.
    const VERSION: u32;
}

#[derive(Serialize, Deserialize)]
struct Envelope {
    format: String,
    version: u32,
    checksum: String,
    header: serde_json::Value,
}

/// Named tensors on the host, in the order of the file.
#[derive(Default)]
pub(crate) struct Tensors {
    entries: Vec<Entry>,
    /// Where they were read from.
    pub(crate) path: PathBuf,
}

struct Entry {
    name: String,
    dims: Vec<usize>,
    values: Vec<f32>,
}

impl Tensors {
    /// Adds the `values` of `slot`, under its name after `prefix`.
    pub(crate) fn put(&mut self, prefix: &str, slot: &Slot, values: Vec<f32>) {
        let (name, dims) = (format!("{prefix}{}", slot.name), slot.dims.clone());
        self.entries.push(Entry { name, dims, values });
    }

    /// The inverse of [`Self::put`].
    pub(crate) fn take(&mut self, prefix: &str, slot: &Slot) -> Result<Vec<f32>> {
        let name = format!("{prefix}{}", slot.name);
        let index = self.entries.iter().position(|it| it.name == name && it.dims == slot.dims);
        let missing =
            || damaged(&self.path, format!("it has no `{name}` of shape {:?}", slot.dims));
        Ok(self.entries.remove(index.ok_or_else(missing)?).values)
    }

    /// The name of a tensor that holds a NaN or an infinity.
    pub(crate) fn find_non_finite(&self) -> Option<&str> {
        let entry =
            self.entries.iter().find(|entry| entry.values.iter().any(|value| !value.is_finite()));
        entry.map(|entry| entry.name.as_str())
    }

    pub(crate) fn save<H: Header>(&self, path: &Path, header: &H) -> Result<()> {
        let header = serde_json::to_value(header).expect("headers are plain data");
        let checksum = self.checksum(&header);
        let envelope = Envelope { format: H::FORMAT.into(), version: H::VERSION, checksum, header };
        let envelope = serde_json::to_string(&envelope).expect("headers are plain data");

        let mut end = 0;
        let index = self.entries.iter().map(|entry| {
            let start = end;
            end += entry.bytes().len();
            let info = TensorInfo {
                dtype: Dtype::F32,
                shape: entry.dims.clone(),
                data_offsets: (start, end),
            };
            (entry.name.clone(), info)
        });
        let metadata =
            Metadata::new(Some(HashMap::from([(KEY.into(), envelope)])), index.collect());
        let mut index = serde_json::to_vec(&metadata.expect("the offsets are consecutive"))
            .expect("plain data");
        index.resize(index.len().next_multiple_of(8), b' ');

        // Streamed, because the crate's own writer first joins everything in memory.
        let (mut file, len) = (NewFile::replacing(path)?, (index.len() as u64).to_le_bytes());
        let mut parts = [&len[..], &index].into_iter().chain(self.entries.iter().map(Entry::bytes));
        parts.try_for_each(|part| file.write_all(part)).writing(path)?;
        Ok(file.finish()?)
    }

    fn checksum(&self, header: &serde_json::Value) -> String {
        let mut header = header.clone();
        header.sort_all_objects();
        let mut hasher = Xxh3::new();
        hasher.update(header.to_string().as_bytes());
        for entry in &self.entries {
            hasher.update(entry.name.as_bytes());
            hasher.update(entry.bytes());
        }
        format!("{:032x}", hasher.digest128())
    }
}

/// A file that has been read and has passed its checksum, whatever it holds.
pub(crate) struct Stored {
    envelope: Envelope,
    tensors: Tensors,
}

impl Stored {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let bytes = read_safetensors(path)?;
        let (index_len, metadata) =
            SafeTensors::read_metadata(&bytes).map_err(|error| damaged(path, error))?;
        let envelope = metadata.metadata().as_ref().and_then(|metadata| metadata.get(KEY));
        let envelope = envelope.ok_or_else(|| damaged(path, "it has no rwgan metadata"))?;
        let envelope: Envelope =
            serde_json::from_str(envelope).map_err(|error| damaged(path, error))?;

        let data = &bytes[size_of::<u64>() + index_len..];
        let mut tensors = Tensors { entries: Vec::new(), path: path.into() };
        for name in metadata.offset_keys() {
            let info = metadata.info(&name).filter(|info| info.dtype == Dtype::F32);
            let info = info.ok_or_else(|| damaged(path, format!("`{name}` is not of type F32")))?;
            let values =
                bytemuck::pod_collect_to_vec(&data[info.data_offsets.0..info.data_offsets.1]);
            tensors.entries.push(Entry { name, dims: info.shape.clone(), values });
        }
        if tensors.checksum(&envelope.header) != envelope.checksum {
            return Err(damaged(path, "its checksum is wrong"));
        }
        Ok(Self { envelope, tensors })
    }

    /// Whether it is the kind of file that has this header.
    pub(crate) fn holds<H: Header>(&self) -> bool {
        self.envelope.format == H::FORMAT
    }

    pub(crate) fn into_parts<H: Header>(self) -> Result<(H, Tensors)> {
        let Self { envelope: Envelope { format, version, header, .. }, tensors } = self;
        let path = &tensors.path;
        if format != H::FORMAT {
            return Err(damaged(path, format!("it holds a {format}, not a {}", H::FORMAT)));
        } else if version > H::VERSION {
            return Err(Error::Newer { path: path.clone(), version });
        }
        Ok((H::deserialize(header).map_err(|error| damaged(path, error))?, tensors))
    }
}

const _: () = assert!(cfg!(target_endian = "little"), "safetensors files are little-endian");

impl Entry {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.values)
    }
}

/// Looks at the start first, so that a large file of another kind is refused at once.
fn read_safetensors(path: &Path) -> Result<Vec<u8>> {
    let mut file = File::open(path).reading(path)?;
    let mut bytes = Vec::new();
    (&mut file).take(9).read_to_end(&mut bytes).reading(path)?;
    if !matches!(bytes[..], [_, _, _, _, 0, 0, 0, 0, b'{']) {
        return Err(damaged(path, "it is not a safetensors file"));
    }
    file.read_to_end(&mut bytes).reading(path)?;
    Ok(bytes)
}

pub(crate) fn damaged(path: &Path, reason: impl Display) -> Error {
    Error::Damaged { path: path.into(), reason: reason.to_string() }
}
