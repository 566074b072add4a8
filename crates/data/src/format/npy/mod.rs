//! NumPy's `.npy` format, and `.npz`, which is a zip of such files.
//!
//! ```
//! use rwgan_data::npy::Array;
//!
//! let array = Array { shape: vec![2, 1], values: vec![0.5, -3.0] };
//! let mut file = Vec::new();
//! array.write(&mut file)?;
//! assert_eq!(Array::read(&file[..])?, array);
//! # Ok::<(), std::io::Error>(())
//! ```

mod dtype;
mod header;

use std::io::{self, Read, Seek, Write};

use rwgan_base::invalid;
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

pub use self::dtype::Dtype;
pub use self::header::{Header, MAGIC};
use super::expect_end;
use crate::limits;

/// A whole array of numbers, whatever type they were stored in.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The elements, with the last index varying fastest.
    pub values: Vec<f64>,
}

impl Array {
    /// Reads a `.npy` file.
    pub fn read(mut reader: impl Read) -> io::Result<Self> {
        let header = Header::read(&mut reader)?;
        if header.elements() > limits::ARRAY_ELEMENTS {
            return Err(invalid(format!("an array of shape {:?} is too large", header.shape)));
        }
        let values = header.row_major(header.read_values(&mut reader, header.elements())?);
        Ok(Self { shape: header.shape, values })
    }

    /// Writes a `.npy` file of float64.
    pub fn write(&self, mut writer: impl Write) -> io::Result<()> {
        Header::new(Dtype::F64, &self.shape).write(&mut writer)?;
        let bytes: Vec<u8> = self.values.iter().flat_map(|value| value.to_le_bytes()).collect();
        writer.write_all(&bytes)
    }
}

/// Reads the array called `key` from a `.npz` file, if it has one.
pub fn read_npz(file: impl Read + Seek, key: &str) -> io::Result<Option<Array>> {
    let mut archive = ZipArchive::new(file)?;
    let mut member = match archive.by_name(&format!("{key}.npy")) {
        Err(ZipError::FileNotFound) => return Ok(None),
        member => member?,
    };
    let array = Array::read(&mut member)?;
    expect_end(&mut member)?;
    Ok(Some(array))
}

/// Writes arrays under their keys, as `numpy.savez_compressed` does.
pub fn write_npz(file: impl Write + Seek, arrays: &[(&str, &Array)]) -> io::Result<()> {
    let mut archive = ZipWriter::new(file);
    for (key, array) in arrays {
        archive.start_file(format!("{key}.npy"), SimpleFileOptions::default())?;
        array.write(&mut archive)?;
    }
    archive.finish()?.flush()
}
