//! A file of labels as rows of text, whatever its format.

use std::collections::HashMap;
use std::io;

use rwgan_base::invalid;
use rwgan_base::text::decode;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::format::parquet::Parquet;
use crate::table::records::{Record, Records, SEPARATORS, bare};

/// The rows among which a table's header lies.
pub(super) const HEAD: usize = 20;
/// The most columns, which keeps a file of other things from filling the memory.
const MOST_COLUMNS: usize = 2000;

/// Rows of cells. The first few may be a title and a header, and any may be short.
#[derive(Default)]
pub(super) struct LabelTable(pub Vec<Vec<String>>);

impl LabelTable {
    /// Text as a spreadsheet saves it, or with spaces between the cells.
    pub(super) fn of_text(bytes: &[u8]) -> io::Result<Self> {
        let text = decode(bytes);
        let records = Records::detect(&text, &text, &SEPARATORS);
        let separator = records.separator;
        let mut rows = Vec::new();
        for Record { cells, .. } in records.map(|record| record.unwrapped(separator)) {
            check_width(cells.len())?;
            if cells.iter().any(|cell| !bare(cell).is_empty()) {
                // Another separator leaves its empty cells.
                let unpadded = |cell: &String| cell.trim_end_matches(';').trim().into();
                rows.push(cells.iter().map(unpadded).collect());
            }
        }
        Ok(Self(rows))
    }

    /// A JSON object on each line.
    pub(super) fn of_json_lines(bytes: &[u8]) -> io::Result<Self> {
        let text = decode(bytes);
        let (mut titles, mut rows) = (Vec::new(), Vec::new());
        for object in serde_json::Deserializer::from_str(&text).into_iter::<Map<_, _>>() {
            let object = object.map_err(invalid)?;
            let new = Vec::from_iter(object.keys().filter(|key| !titles.contains(*key)).cloned());
            titles.extend(new);
            check_width(titles.len())?;
            rows.push(
                titles.iter().map(|it| object.get(it).map(cell).unwrap_or_default()).collect(),
            );
        }
        rows.insert(0, titles);
        Ok(Self(rows))
    }

    /// COCO's JSON, with a row for each object. Other JSON has no rows.
    pub(super) fn of_json(bytes: &[u8]) -> io::Result<Self> {
        #[derive(Deserialize)]
        struct Coco {
            images: Vec<Named>,
            categories: Vec<Named>,
            annotations: Vec<Annotation>,
        }
        #[derive(Deserialize)]
        struct Named {
            id: Value,
            #[serde(alias = "file_name")]
            name: String,
        }
        #[derive(Deserialize)]
        struct Annotation {
            image_id: Value,
            category_id: Value,
        }

        let Ok(coco) = serde_json::from_str::<Coco>(&decode(bytes)) else {
            return Ok(Self::default());
        };
        let [images, classes] = [coco.images, coco.categories].map(|all| {
            HashMap::<_, _>::from_iter(all.into_iter().map(|it| (cell(&it.id), it.name)))
        });
        let row = |Annotation { image_id, category_id }| {
            Some(vec![
                images.get(&cell(&image_id))?.clone(),
                classes.get(&cell(&category_id))?.clone(),
            ])
        };
        let header = vec!["file_name".into(), "label".into()];
        Ok(Self([header].into_iter().chain(coco.annotations.into_iter().filter_map(row)).collect()))
    }

    /// The columns of text and whole numbers, with any classes that Hugging Face has named.
    pub(super) fn of_parquet(file: &Parquet) -> io::Result<Self> {
        check_width(file.columns().len())?;
        let mut rows = Vec::<Vec<_>>::new();
        for title in file.columns() {
            let (Ok(values), names) = (file.labels(&title), file.class_names(&title)) else {
                continue;
            };
            let named = |value: String| match value.parse::<usize>() {
                _ if names.is_empty() => value,
                number => number.ok().and_then(|it| names.get(it)).cloned().unwrap_or_default(),
            };
            rows.resize(values.len() + 1, Vec::new());
            let cells = [title].into_iter().chain(values.into_iter().map(named));
            rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
        }
        Ok(Self(rows))
    }
}

fn check_width(columns: usize) -> io::Result<()> {
    if columns > MOST_COLUMNS {
        return Err(invalid(format!("it has over {MOST_COLUMNS} columns, the limit for labels")));
    }
    Ok(())
}

/// A list has a label only if it has exactly one.
fn cell(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) if items.len() == 1 => cell(&items[0]),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => String::new(),
    }
}
