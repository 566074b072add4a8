//! The name of each image of a set.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fmt::Write;

use rwgan_base::text::is_active;
use serde::{Deserialize, Serialize};

use crate::write::starts_formula;

/// The files that images came from, in order and by their portable names.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum Names {
    /// No file: the images were made here.
    #[default]
    None,
    /// A file for each image.
    Files(Vec<String>),
    /// Files of many images, each with the index of its first.
    Packs(Vec<(String, usize)>),
    /// Runs of consecutive rows: each with its file, the index of its first image, and its first row.
    Rows(Vec<(String, usize, usize)>),
}

/// How files are really spelled, by their place in [`Names`], where that is not their portable name.
pub type Spellings = BTreeMap<usize, String>;

impl Names {
    pub fn get(&self, index: usize, spellings: &Spellings) -> String {
        let (place, portable, row) = self.locate(index);
        let file = spellings.get(&place).map_or(portable, String::as_str);
        row.map_or_else(|| file.into(), |row| format!("{file}[{row}]"))
    }

    /// The place and the name of an image's file, and its row if that holds many.
    pub fn locate(&self, index: usize) -> (usize, &str, Option<usize>) {
        match self {
            Self::None => (0, "", Some(index)),
            Self::Files(files) => (index, &files[index], None),
            Self::Packs(packs) => {
                let pack = packs.partition_point(|&(_, first)| first <= index) - 1;
                let (file, first) = &packs[pack];
                (pack, file, Some(index - first))
            }
            Self::Rows(runs) => {
                let run = runs.partition_point(|&(_, first, _)| first <= index) - 1;
                let (file, first, row) = &runs[run];
                (run, file, Some(row + index - first))
            }
        }
    }

    /// Names the image at `index`, which is the next, after its file and its `row` there. Returns
    /// the file's place, if it takes a new one.
    pub fn push(&mut self, index: usize, file: String, row: Option<usize>) -> Option<usize> {
        let row = row.unwrap_or_default();
        let continues = |(last, first, start): &(String, usize, usize)| {
            *last == file && start + index - first == row
        };
        match self {
            Self::None => None,
            Self::Rows(runs) if runs.last().is_some_and(continues) => None,
            Self::Rows(runs) => Some(place_of(runs, (file, index, row))),
            Self::Packs(packs) => Some(place_of(packs, (file, index))),
            Self::Files(files) => Some(place_of(files, file)),
        }
    }
}

fn place_of<T>(list: &mut Vec<T>, new: T) -> usize {
    list.push(new);
    list.len() - 1
}

/// A file's name as the disk has it, with `\xNN` for a backslash and each byte that is not UTF-8.
pub fn spelled(name: &OsStr) -> String {
    let mut text = String::new();
    for chunk in name.as_encoded_bytes().utf8_chunks() {
        text += &chunk.valid().replace('\\', r"\x5c");
        escape(chunk.invalid(), &mut text);
    }
    text
}

/// A spelled name in a form that a spreadsheet neither runs nor rewrites.
///
/// A `./` in front does that and leaves it a path. Only what no path can show safely is escaped.
pub fn listed(name: &str) -> String {
    let has_ending = name.split('.').skip(1).any(|part| part.starts_with(char::is_alphabetic));
    let could_be_number = !has_ending && !name.ends_with(']');
    let is_plain = name.starts_with(|first: char| first.is_alphanumeric() || "_[(".contains(first));
    let mut text = String::from(if is_plain && !could_be_number { "" } else { "./" });
    for (at, character) in name.char_indices() {
        let rest = &name[at + character.len_utf8()..];
        // Where the decimal mark is a comma, spreadsheets also start a cell after each semicolon.
        let opens_formula = character == ';' && starts_formula(rest);
        if is_active(character) || opens_formula || (character.is_whitespace() && rest.is_empty()) {
            escape(character.encode_utf8(&mut [0; 4]).as_bytes(), &mut text);
        } else {
            text.push(character);
        }
    }
    text
}

fn escape(bytes: &[u8], text: &mut String) {
    bytes.iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
}
