//! Reads a config file's text however an editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use rwgan_base::text::{self, decode};

use super::{ConfigError, Preset};

const MAX_BYTES: usize = 1 << 20;

pub(super) fn read(path: &Path) -> Result<String, ConfigError> {
    let mut bytes = Vec::new();
    let text = File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| format!("{cause}; give a TOML file or a preset ({})", Preset::names()))
        .and_then(|len| match len {
            ..=MAX_BYTES => Ok(decode(&bytes)),
            _ => Err("is larger than 1 MiB, so it cannot be a config".into()),
        });
    text.map_err(|message| ConfigError::at(path.display(), message))
}

/// The number of the line that holds byte `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Whether `path` is a file that no editor would have written, such as an archive or an array.
pub(crate) fn is_binary(path: &Path) -> bool {
    let mut head = Vec::new();
    // Reading a pipe would use up the config in it.
    path.is_file()
        && File::open(path).and_then(|file| file.take(1024).read_to_end(&mut head)).is_ok()
        && text::is_binary(&decode(&head))
}
