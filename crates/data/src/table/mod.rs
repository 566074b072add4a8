//! Points as the rows of a CSV file or of a `.npy` array with one or two axes.
//!
//! CSV is read as people save it. What could be read in two ways is an error or comes with a
//! warning, and [`Options`] settle it.
//!
//! ```
//! use rwgan_data::table::{Options, PointTable};
//!
//! let table = PointTable::parse(b"x;y\r\n1,5;-2\r\n", &Options::default())?;
//! assert_eq!((table.width, table.values), (2, vec![1.5, -2.0]));
//! # Ok::<(), std::io::Error>(())
//! ```

pub(crate) mod answers;
pub(crate) mod exclusion;
mod numbers;
pub(crate) mod records;
mod rows;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use rwgan_base::text::{decode, is_binary, listed};
use rwgan_base::{At, invalid};

use crate::{Result, npy};

/// The size of the largest CSV file: 1 GiB.
pub const TEXT_BYTES: u64 = 1 << 30;

/// Endings that promise a table. Those of spreadsheets are here to get a helpful refusal.
const EXTENSIONS: [&str; 6] = ["csv", "tsv", "txt", "xlsx", "xls", "ods"];

/// What a file cannot say for itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    /// The columns to read, by name or by number from 1. By default they all are, except unnamed
    /// ones before the first name, which hold the row labels of pandas and R.
    pub columns: Vec<String>,
    /// A column that holds weights instead of a coordinate.
    pub weights: Option<String>,
    /// Whether the decimal mark is a comma.
    pub decimal_comma: Option<bool>,
    /// Whether a first row of numbers names the columns.
    pub numeric_header: Option<bool>,
}

/// Rows of finite numbers. There is at least one row and one column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PointTable {
    /// The numbers in a row.
    pub width: usize,
    /// The rows, end to end.
    pub values: Vec<f64>,
    /// The weight of each row, if [`Options::weights`] names a column.
    pub weights: Option<Vec<f64>>,
    /// The name of each column, or nothing without a header. This is users' text.
    pub names: Vec<String>,
    /// The line of each row, or nothing for an array.
    pub lines: Vec<usize>,
    /// What was skipped, or could have been meant otherwise. This may hold users' text.
    pub warnings: Vec<String>,
}

impl PointTable {
    /// Whether `path` is meant as a table rather than as images.
    pub fn is_file(path: &Path) -> bool {
        let Ok(metadata) = path.metadata() else { return false };
        // A pipe can be read only once, and images never come in one.
        if !metadata.is_file() {
            return !metadata.is_dir();
        }
        let mut head = Vec::new();
        _ = File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head));
        let extension = path.extension().unwrap_or_default();
        match npy::Header::read(&mut &head[..]) {
            Ok(header) => header.shape.len() < 3,
            Err(_) if EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) => true,
            Err(_) => !head.is_empty() && !is_binary(&decode(&head)),
        }
    }

    /// Reads a CSV or `.npy` file.
    pub fn read(path: &Path, options: &Options) -> Result<Self> {
        let read = || {
            let mut file = BufReader::new(File::open(path)?);
            if file.fill_buf()?.starts_with(npy::MAGIC) {
                return Self::from_array(npy::Array::read(file)?, options);
            }
            let (mut bytes, claimed) = (Vec::new(), file.get_ref().metadata()?.len());
            if claimed > TEXT_BYTES
                || file.take(TEXT_BYTES + 1).read_to_end(&mut bytes)? as u64 > TEXT_BYTES
            {
                return Err(invalid(
                    "it is larger than 1 GiB; save it as .npy, or save fewer rows",
                ));
            }
            Self::parse(&bytes, options)
        };
        Ok(read().reading(path)?)
    }

    /// Reads the bytes of a CSV file.
    pub fn parse(bytes: &[u8], options: &Options) -> io::Result<Self> {
        let text = decode(bytes);
        // DOS ended a file with Ctrl-Z.
        let text = text.trim_end_matches('\x1a');
        if is_binary(text) {
            return Err(invalid("it is not text; save it as CSV"));
        }
        rows::parse(text, options)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    fn from_array(npy::Array { shape, values }: npy::Array, options: &Options) -> io::Result<Self> {
        let width = match shape[..] {
            [(1..)] => 1,
            [(1..), width @ (1..)] => width,
            _ => {
                return Err(invalid(format!(
                    "an array of shape {shape:?} does not hold a point in each row; reshape it to \
                     [N, D], or to [N] for N single numbers"
                )));
            }
        };
        let mut builder = Builder::new(width, Vec::new(), options)?;
        for (index, row) in values.chunks(width).enumerate() {
            builder.push(|column| match row[column] {
                value if value.is_finite() => Ok(value),
                value => Err(invalid(format!("element [{index}, {column}] is {value}"))),
            })?;
        }
        Ok(builder.table)
    }
}

/// Gathers the columns that the options ask for.
struct Builder {
    table: PointTable,
    columns: Vec<usize>,
    weights: Option<usize>,
}

impl Builder {
    /// `names` has `width` names, or none.
    fn new(width: usize, names: Vec<String>, options: &Options) -> io::Result<Self> {
        let find = |wanted: &String| {
            let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < width);
            names.iter().position(|name| name == wanted).or_else(numbered).ok_or_else(|| {
                let names = if names.is_empty() { "no names".into() } else { listed(names.iter()) };
                invalid(format!("it has no column {wanted}; it has columns 1 to {width} ({names})"))
            })
        };
        let weights = options.weights.as_ref().map(find).transpose()?;
        let mut columns = match &options.columns[..] {
            [] => (names.iter().take_while(|name| name.is_empty()).count()..width).collect(),
            wanted => wanted.iter().map(find).collect::<io::Result<Vec<_>>>()?,
        };
        columns.retain(|&column| Some(column) != weights);
        if columns.is_empty() {
            return Err(invalid("it has no column besides the weights"));
        }
        let table = PointTable {
            width: columns.len(),
            weights: weights.map(|_| Vec::new()),
            names: columns.iter().filter_map(|&column| names.get(column).cloned()).collect(),
            ..PointTable::default()
        };
        Ok(Self { table, columns, weights })
    }

    /// Adds the row whose columns `value` reads.
    fn push(&mut self, mut value: impl FnMut(usize) -> io::Result<f64>) -> io::Result<()> {
        for &column in &self.columns {
            self.table.values.push(value(column)?);
        }
        if let (Some(weights), Some(column)) = (&mut self.table.weights, self.weights) {
            weights.push(value(column)?);
        }
        Ok(())
    }
}
