//! A column of labels.

use std::io;

use parquet::basic::Type;
use parquet::data_type::{BoolType, ByteArrayType, DataType, Int32Type, Int64Type};
use parquet::schema::types::ColumnDescPtr;
use rwgan_base::invalid;
use serde::Deserialize;
use serde_json::Value;

use super::{Parquet, guarded};

/// Rows read at once.
const ROWS: usize = 4096;

impl Parquet {
    /// Whether a row of the column `name` may hold several values.
    pub fn holds_lists(&self, name: &str) -> bool {
        self.column(name).is_some_and(|(_, column)| column.max_rep_level() > 0)
    }

    /// The label in each row of the column `name`, as text. That of a null is empty.
    pub fn labels(&self, name: &str) -> io::Result<Vec<String>> {
        let column = self.column(name).filter(|_| !self.holds_lists(name));
        match column.map(|(index, column)| (index, column.physical_type())) {
            Some((index, Type::BOOLEAN)) => self.texts::<BoolType>(index, bool::to_string),
            Some((index, Type::INT32)) => self.texts::<Int32Type>(index, i32::to_string),
            Some((index, Type::INT64)) => self.texts::<Int64Type>(index, i64::to_string),
            Some((index, Type::BYTE_ARRAY)) => self
                .texts::<ByteArrayType>(index, |text| String::from_utf8_lossy(text.data()).into()),
            _ => Err(invalid(format!("its column {name} holds neither whole numbers nor text"))),
        }
    }

    /// What the numbers in the column `name` stand for, if Hugging Face's metadata says.
    pub fn class_names(&self, name: &str) -> Vec<String> {
        let names = || {
            let mut pairs = self.metadata.file_metadata().key_value_metadata()?.iter();
            let text = pairs.find(|pair| pair.key == "huggingface")?.value.as_ref()?;
            let json: Value = serde_json::from_str(text).ok()?;
            Vec::deserialize(&json["info"]["features"][name]["names"]).ok()
        };
        names().unwrap_or_default()
    }

    fn column(&self, name: &str) -> Option<(usize, ColumnDescPtr)> {
        let index = self.columns().iter().position(|column| column == name)?;
        Some((index, self.metadata.file_metadata().schema_descr().column(index)))
    }

    fn texts<T: DataType>(
        &self,
        column: usize,
        text: fn(&T::T) -> String,
    ) -> io::Result<Vec<String>> {
        let present = self.metadata.file_metadata().schema_descr().column(column).max_def_level();
        let mut texts = Vec::new();
        for (index, group) in self.metadata.row_groups().iter().enumerate() {
            let mut reader = self.reader::<T>(index, column)?;
            let end = texts.len() + group.num_rows() as usize;
            while texts.len() < end {
                let (mut levels, mut values, wanted) = (Vec::new(), Vec::new(), end - texts.len());
                let (rows, ..) = guarded(|| {
                    reader.read_records(wanted.min(ROWS), Some(&mut levels), None, &mut values)
                })?;
                if rows == 0 {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                // A column that cannot have nulls has no levels.
                levels.resize(rows, present);
                let mut values = values.iter().map(text);
                let next = |level| (level == present).then(|| values.next()).flatten();
                texts.extend(levels.into_iter().map(next).map(Option::unwrap_or_default));
            }
        }
        Ok(texts)
    }
}
