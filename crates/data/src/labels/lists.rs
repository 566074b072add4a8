//! Labels in files beside the images: StyleGAN's `dataset.json`, or WebDataset's `.cls`.
//!
//! The first reading also took two tables here, and runs that began with it still do.

use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow::Continue;

use rwgan_base::text::decode;
use rwgan_base::{At, invalid};
use serde::Deserialize;
use serde_json::Value;

use super::table::LabelTable;
use super::written::{LABEL_COLUMNS, Written, parse_file};
use crate::format::read_up_to;
use crate::source::contents::{Contents, Storage};
use crate::source::tree::{Entry, portable, tar};
use crate::table::records::bare;
use crate::{Error, Layout, Result};

const TABLES: [&str; 2] = ["metadata.csv", "labels.csv"];
const FILE_COLUMNS: [&str; 7] = ["file_name", "filename", "file", "path", "image", "name", "id"];
/// The most bytes in a `.cls` file.
const CLS_BYTES: usize = 1024;

/// The name of a file, and its label.
type Pairs = Vec<(String, String)>;

/// The labels of `files`, if some other file has them.
pub(super) fn find(
    contents: &Contents,
    files: &[&str],
    layout: &Layout,
) -> Result<Option<Written>> {
    let (mut origin, mut labels) = (None, HashMap::new());
    for file in contents.others() {
        let parse = match &*file.file_name().to_lowercase() {
            "dataset.json" => of_stylegan,
            name if TABLES.contains(&name) && layout.is_first_reading() => of_table,
            _ => continue,
        };
        let Some(pairs) = parse_file(&contents.tree, file, parse)? else { continue };
        let folder = file.folder();
        for (name, label) in pairs {
            let name = portable(&format!("{folder}{name}"));
            if labels.insert(name.clone(), label.clone()).is_some_and(|other| other != label) {
                let problem = format!("it gives {name} two labels; keep one");
                return Err(Error::reading(contents.tree.path_of(file), invalid(problem)));
            }
        }
        origin.get_or_insert(file.file_name());
    }
    if origin.is_none() {
        labels.extend(of_cls_files(contents)?);
    }
    let label = |file: &&str| {
        // WebDataset also has names such as `17.input.png` beside `17.cls`.
        let label = [file, key(file), key(key(file))].into_iter().find_map(|it| labels.get(it))?;
        Some((file.to_string(), vec![label.clone()]))
    };
    let origin = origin.or((!labels.is_empty()).then_some("its .cls files"));
    let by_file = files.iter().filter_map(label).collect();
    Ok(origin.map(|origin| Written { by_file, ..Written::new(origin) }))
}

/// Its numbered folders are not classes, so `"labels": null` means that there are none.
fn of_stylegan(bytes: &[u8]) -> io::Result<Option<Pairs>> {
    #[derive(Deserialize)]
    struct Dataset {
        labels: Option<Vec<(String, Value)>>,
    }

    let json: Value = serde_json::from_str(&decode(bytes)).map_err(invalid)?;
    if json.get("labels").is_none() {
        return Ok(None);
    }
    let pairs = Dataset::deserialize(json).map_err(invalid)?.labels.unwrap_or_default();
    let text = |(name, label)| match label {
        Value::String(text) => Ok((name, text)),
        Value::Number(number) if number.is_i64() => Ok((name, number.to_string())),
        _ => Err(invalid(format!("the label of {name} is {label}; give a whole number or a name"))),
    };
    pairs.into_iter().map(text).collect::<io::Result<_>>().map(Some)
}

/// A table without both columns may hold captions, and is passed over.
fn of_table(bytes: &[u8]) -> io::Result<Option<Pairs>> {
    let LabelTable(rows) = LabelTable::of_text(bytes)?;
    let Some((header, rows)) = rows.split_first() else { return Ok(None) };
    let column = |titles: &[&str]| {
        let place =
            |title: &&str| header.iter().position(|it| bare(it).eq_ignore_ascii_case(title));
        titles.iter().find_map(place)
    };
    let pairs = |(file, label): (usize, usize)| {
        let cell = |row: &[String], column: usize| row.get(column).cloned().unwrap_or_default();
        rows.iter().map(|row| (cell(row, file), cell(row, label))).collect()
    };
    Ok(column(&FILE_COLUMNS).zip(column(&LABEL_COLUMNS)).map(pairs))
}

/// Each sample's key and label.
fn of_cls_files(contents @ Contents { tree, .. }: &Contents) -> Result<Pairs> {
    let is_cls = |file: &Entry| file.extension() == "cls";
    let pair = |name: &str, bytes: &[u8]| (key(name).to_owned(), decode(bytes));
    if !matches!(contents.storage, Storage::Shards(_)) {
        let read = |file| parse_file(tree, file, |bytes| Ok(pair(&file.name, bytes)));
        return contents.others().iter().filter(|file| is_cls(file)).map(read).collect();
    }
    let mut pairs = Vec::new();
    for shard in &tree.entries {
        let path = tree.path_of(shard);
        _ = tar::each_member(shard.open_unpacked().reading(&path)?, &path, |member| {
            if let Some(mut content) = member.content.filter(|_| is_cls(&member.entry)) {
                let bytes = read_up_to(&mut content, CLS_BYTES).reading(&path)?;
                pairs.push(pair(&member.entry.inside(shard).name, &bytes));
            }
            Ok(Continue(()))
        })?;
    }
    Ok(pairs)
}

/// A file's name without its last ending.
fn key(name: &str) -> &str {
    name.rsplit_once('.').filter(|(_, ending)| !ending.contains('/')).map_or(name, |(key, _)| key)
}
