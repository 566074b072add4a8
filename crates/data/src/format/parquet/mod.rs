//! Encoded images in a column of a Parquet file, as Hugging Face datasets keep them.

mod labels;
mod pages;

use std::io::{self, BufReader, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, ConvertedType, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{ByteArrayType, DataType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length, SerializedPageReader};
use rwgan_base::invalid;

use self::pages::Pages;
use super::{image, read_claimed};
use crate::limits;
use crate::source::tree::Span;

/// The first bytes of every Parquet file.
pub const MAGIC: &[u8] = b"PAR1";

/// A column holds images if one of its first values is an image.
const TRIED: usize = 100;

/// A file whose footer has been read.
#[derive(Clone)]
pub struct Parquet {
    file: Arc<Span>,
    metadata: Arc<ParquetMetaData>,
}

impl Parquet {
    pub fn open(file: Span) -> io::Result<Self> {
        let metadata = guarded(|| ParquetMetaDataReader::new().parse_and_finish(&file))?;
        let parquet = Self { file: Arc::new(file), metadata: Arc::new(metadata) };
        match (parquet.rows(), limits::IMAGES) {
            (rows, most) if rows > most => {
                Err(invalid(format!("it claims {rows} rows; the limit is {most}")))
            }
            _ => Ok(parquet),
        }
    }

    pub fn rows(&self) -> usize {
        let groups = self.metadata.row_groups().iter();
        groups.map(|group| group.num_rows() as usize).fold(0, usize::saturating_add)
    }

    /// The name of every column, with the `.bytes` of Hugging Face's images left off.
    pub fn columns(&self) -> Vec<String> {
        let columns = self.metadata.file_metadata().schema_descr().columns().iter();
        columns.map(|column| column.path().string().trim_end_matches(".bytes").into()).collect()
    }

    /// The columns that hold images.
    pub fn image_columns(&self) -> io::Result<Vec<String>> {
        let mut found = Vec::new();
        for (index, name) in self.columns().into_iter().enumerate() {
            let column = self.metadata.file_metadata().schema_descr().column(index);
            if column.physical_type() != Type::BYTE_ARRAY
                || column.converted_type() != ConvertedType::NONE
            {
                continue;
            }
            for value in self.values(&name)?.take(TRIED) {
                if value?.is_some_and(|bytes| image::is_signature(&bytes)) {
                    found.push(name);
                    break;
                }
            }
        }
        Ok(found)
    }

    /// Streams the values of a column, a page at a time.
    pub fn values(&self, name: &str) -> io::Result<Values> {
        let schema = self.metadata.file_metadata().schema_descr();
        let column = self.columns().iter().position(|column| column == name);
        let column = column.filter(|&at| schema.column(at).physical_type() == Type::BYTE_ARRAY);
        let column =
            column.ok_or_else(|| invalid(format!("it has no images in a column {name}")))?;
        let (row, empty) = (Vec::new().into_iter(), 0);
        Ok(Values { parquet: self.clone(), column, next_group: 0, reader: None, row, empty })
    }

    fn reader<T: DataType>(&self, group: usize, column: usize) -> io::Result<ColumnReaderImpl<T>> {
        let group = self.metadata.row_group(group);
        guarded(|| {
            let chunk = group.column(column);
            // A page holds at least one value.
            pages::check_size((chunk.uncompressed_size() / chunk.num_values().max(1)) as usize)?;
            let packed = chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED);
            let rows = group.num_rows() as usize;
            let packed =
                SerializedPageReader::new(self.file.clone(), &packed.build()?, rows, None)?;
            Ok(ColumnReaderImpl::new(chunk.column_descr_ptr(), Box::new(Pages::new(packed, chunk))))
        })
    }
}

/// The bytes of each value of a column, or `None` for a null.
pub struct Values {
    parquet: Parquet,
    column: usize,
    next_group: usize,
    /// With the rows that its group still owes.
    reader: Option<(ColumnReaderImpl<ByteArrayType>, i64)>,
    /// What is left of the current row, which may be a list.
    row: std::vec::IntoIter<Bytes>,
    empty: usize,
}

impl Values {
    fn read(&mut self) -> io::Result<Option<Option<Bytes>>> {
        if let Some(value) = self.row.next() {
            return Ok(Some(Some(value)));
        }
        let (reader, owed) = loop {
            let groups = self.parquet.metadata.row_groups();
            match (&mut self.reader, groups.get(self.next_group)) {
                (Some((reader, owed @ 1..)), _) => break (reader, owed),
                (_, None) => return Ok(None),
                (_, Some(group)) => {
                    let reader = self.parquet.reader(self.next_group, self.column)?;
                    self.reader = Some((reader, group.num_rows()));
                    self.next_group += 1;
                }
            }
        };
        let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let (rows, ..) = guarded(|| {
            reader.read_records(1, Some(&mut definitions), Some(&mut repetitions), &mut values)
        })?;
        if rows == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        *owed -= 1;
        self.empty += usize::from(values.is_empty());
        if self.empty > limits::EMPTY_ROWS {
            let most = limits::EMPTY_ROWS;
            return Err(invalid(format!("more than {most} rows hold no image; filter them out")));
        }
        self.row =
            Vec::from_iter(values.iter().map(|it| Bytes::copy_from_slice(it.data()))).into_iter();
        Ok(Some(self.row.next()))
    }
}

impl Iterator for Values {
    type Item = io::Result<Option<Bytes>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().transpose()
    }
}

impl Length for Span {
    fn len(&self) -> u64 {
        self.range.end - self.range.start
    }
}

impl ChunkReader for Span {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(self.after(start)))
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes, ParquetError> {
        pages::check_size(len)?;
        Ok(read_claimed(&mut self.after(start).take(len as u64), len)?.into())
    }
}

/// The `parquet` crate panics at some kinds of damage.
fn guarded<T>(read: impl FnOnce() -> Result<T, ParquetError>) -> io::Result<T> {
    let damaged = |why: &dyn ToString| {
        invalid(format!("it is truncated or damaged ({}); fetch it again", why.to_string()))
    };
    match panic::catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(ParquetError::External(cause))) => {
            Err(cause.downcast().map_or_else(|other| damaged(&other), |error| *error))
        }
        Ok(Err(error)) => Err(damaged(&error)),
        Err(_) => Err(damaged(&"its pages do not match its footer")),
    }
}
