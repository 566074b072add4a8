//! Files of JSON that say which version of their format they are in.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use rwgan_base::{At, NewFile};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::tensors::damaged;
use crate::error::{Error, Result};

#[derive(Serialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    content: T,
}

/// The content of the file at `path`, which has a version up to `newest`, if there is such a file.
pub(crate) fn read<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<Option<T>> {
    #[derive(Deserialize)]
    struct Version {
        version: u32,
    }

    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        read => read.reading(path)?,
    };
    let Version { version } = serde_json::from_slice(&bytes).map_err(|it| damaged(path, it))?;
    if version > newest {
        return Err(Error::Newer { path: path.into(), version });
    }
    serde_json::from_slice(&bytes).map_err(|it| damaged(path, it))
}

/// Replaces the file at `path`.
pub(crate) fn write(path: &Path, version: u32, content: &impl Serialize) -> Result<()> {
    let file = Versioned { version, content };
    Ok(NewFile::replace(path, &serde_json::to_vec(&file).expect("it is plain data"))?)
}
