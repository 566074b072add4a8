//! Reads a config file's text however an editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use rwgan_data::Decoded;

use super::{ConfigError, Preset};

const MAX_BYTES: usize = 1 << 20;

pub(super) fn read(path: &Path) -> Result<String, ConfigError> {
    let mut bytes = Vec::new();
    let text = File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| format!("{cause}; give a TOML file or a preset ({})", Preset::names()))
        .and_then(|_| decode(&bytes));
    text.map_err(|message| ConfigError::at(path.display(), message))
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > MAX_BYTES {
        return Err("is larger than 1 MiB, so it cannot be a config".into());
    }
    let Decoded { text, malformed } = Decoded::new(bytes);
    if let Some(encoding) = malformed {
        let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        return Err(format!("line {line} is not valid {encoding}; save it as UTF-8"));
    }
    Ok(text)
}

/// The number of the line that holds byte `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Whether `path` is a file that no editor would have written, such as an archive or an array.
pub(crate) fn is_binary(path: &Path) -> bool {
    let mut head = Vec::new();
    let is_control = |character: char| character.is_ascii_control() && !character.is_whitespace();
    // Reading a pipe would use up the config in it.
    path.is_file()
        && File::open(path).and_then(|file| file.take(1024).read_to_end(&mut head)).is_ok()
        && Decoded::new(&head).text.contains(is_control)
}
