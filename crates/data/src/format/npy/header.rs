//! The header of a `.npy` file, and reading the elements that it describes.

use std::io::{self, Read, Write};

use rwgan_base::invalid;

use super::Dtype;
use crate::format::{little_endian, read_claimed};

/// The first bytes of every `.npy` file.
pub const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses headers over 10,000 bytes.
const LONGEST_HEADER: usize = 1 << 16;

/// What precedes an array's elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    /// The type of the elements.
    pub dtype: Dtype,
    /// Whether an element's most significant byte comes first.
    pub big_endian: bool,
    /// Whether the first index varies fastest, rather than the last.
    pub fortran_order: bool,
    /// The length of each axis.
    pub shape: Vec<usize>,
}

impl Header {
    /// A little-endian array whose last index varies fastest.
    pub fn new(dtype: Dtype, shape: &[usize]) -> Self {
        Self { dtype, big_endian: false, fortran_order: false, shape: shape.to_vec() }
    }

    /// Reads a header, leaving `reader` at the first element.
    pub fn read(reader: &mut impl Read) -> io::Result<Self> {
        let length_bytes = match read_claimed(reader, 8)?.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            Some(_) => return Err(invalid("the .npy version is newer than 3")),
            None => return Err(invalid("not a .npy file")),
        };
        let length = little_endian(&read_claimed(reader, length_bytes)?);
        if length > LONGEST_HEADER {
            return Err(invalid(format!("the .npy header claims to be {length} bytes long")));
        }
        Self::parse(&String::from_utf8_lossy(&read_claimed(reader, length)?))
    }

    /// Parses a Python dictionary such as `{'descr': '<f4', 'fortran_order': False, 'shape': (2,)}`.
    fn parse(text: &str) -> io::Result<Self> {
        let text: String = text.replace('"', "'").split_whitespace().collect();
        let damaged = || invalid("the .npy header is damaged");
        let after = |key| text.split_once(key).map(|(_, rest)| rest).ok_or_else(damaged);

        let descr = after("'descr':")?.strip_prefix('\'').and_then(|rest| rest.split('\'').next());
        let descr = descr.unwrap_or("structured");
        let code = descr.trim_start_matches(['<', '>', '|', '=']);
        let Some(dtype) = Dtype::from_code(code) else {
            return Err(invalid(format!(
                "the elements are not plain numbers (dtype {descr:.16}); save one array of \
                 integers or floats"
            )));
        };
        let fortran_order = match after("'fortran_order':")? {
            rest if rest.starts_with("True") => true,
            rest if rest.starts_with("False") => false,
            _ => return Err(damaged()),
        };
        let (axes, _) = after("'shape':(")?.split_once(')').ok_or_else(damaged)?;
        // Python 2 wrote long integers as `28L`.
        let axis = |text: &str| text.trim_end_matches('L').parse().map_err(|_| damaged());
        let shape: Vec<usize> = axes.split_terminator(',').map(axis).collect::<Result<_, _>>()?;
        shape
            .iter()
            .try_fold(size_of::<f64>(), |bytes, &axis| bytes.checked_mul(axis.max(1)))
            .ok_or_else(|| invalid("the .npy header claims more elements than any file holds"))?;
        Ok(Self { dtype, big_endian: descr.starts_with('>'), fortran_order, shape })
    }

    /// Writes the header as NumPy would.
    pub fn write(&self, writer: &mut impl Write) -> io::Result<()> {
        let order = match (self.dtype.width(), self.big_endian) {
            (1, _) => '|',
            (_, true) => '>',
            (_, false) => '<',
        };
        let axes: Vec<String> = self.shape.iter().map(usize::to_string).collect();
        let text = format!(
            "{{'descr': '{order}{}', 'fortran_order': {}, 'shape': ({}{}), }}",
            self.dtype.code(),
            if self.fortran_order { "True" } else { "False" },
            axes.join(", "),
            if axes.len() == 1 { "," } else { "" },
        );
        // Spaces and a newline bring the first element to a multiple of 64 bytes.
        let padded = (text.len() + 11).next_multiple_of(64) - 11;
        let length = u16::try_from(padded + 1).map_err(|_| invalid("too many axes"))?;
        writer.write_all(&[MAGIC, &[1, 0], &length.to_le_bytes()].concat())?;
        writer.write_all(format!("{text:padded$}\n").as_bytes())
    }

    /// The number of elements.
    pub fn elements(&self) -> usize {
        self.shape.iter().product()
    }

    /// Reads the next `count` elements, in the order that they are stored.
    pub fn read_values(&self, reader: &mut impl Read, count: usize) -> io::Result<Vec<f64>> {
        fn each<const N: usize>(bytes: &[u8], value: impl Fn([u8; N]) -> f64) -> Vec<f64> {
            bytes.as_chunks().0.iter().copied().map(value).collect()
        }
        let mut bytes = read_claimed(reader, count * self.dtype.width())?;
        if self.big_endian {
            bytes.chunks_exact_mut(self.dtype.width()).for_each(<[u8]>::reverse);
        }
        Ok(match self.dtype {
            Dtype::Bool => each(&bytes, |[byte]| (byte != 0).into()),
            Dtype::U8 => each(&bytes, |[byte]| byte.into()),
            Dtype::U16 => each(&bytes, |raw| u16::from_le_bytes(raw).into()),
            Dtype::U32 => each(&bytes, |raw| u32::from_le_bytes(raw).into()),
            Dtype::U64 => each(&bytes, |raw| u64::from_le_bytes(raw) as f64),
            Dtype::I8 => each(&bytes, |raw| i8::from_le_bytes(raw).into()),
            Dtype::I16 => each(&bytes, |raw| i16::from_le_bytes(raw).into()),
            Dtype::I32 => each(&bytes, |raw| i32::from_le_bytes(raw).into()),
            Dtype::I64 => each(&bytes, |raw| i64::from_le_bytes(raw) as f64),
            Dtype::F16 => each(&bytes, |raw| half::f16::from_le_bytes(raw).into()),
            Dtype::F32 => each(&bytes, |raw| f32::from_le_bytes(raw).into()),
            Dtype::F64 => each(&bytes, f64::from_le_bytes),
        })
    }

    /// Puts all elements, as stored, in the order where the last index varies fastest.
    pub(crate) fn row_major<T: Copy>(&self, stored: Vec<T>) -> Vec<T> {
        if !self.fortran_order {
            return stored;
        }
        let position = |mut rest: usize| {
            self.shape.iter().rev().fold(0, |position, &axis| {
                let index = rest % axis;
                rest /= axis;
                position * axis + index
            })
        };
        (0..stored.len()).map(|element| stored[position(element)]).collect()
    }
}
