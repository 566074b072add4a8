//! Which columns of a table name the images and give their labels.

use std::collections::HashSet;

use rwgan_base::text::listed;

use super::finder::Finder;
use super::table::{HEAD, LabelTable};
use crate::Layout;
use crate::format::image;
use crate::source::layout::words;

/// Titles without their spaces and marks, in the order of preference.
#[rustfmt::skip]
const FILE_TITLES: [&str; 15] = [
    "filename", "file", "path", "filepath", "filepaths", "imagepath", "image", "imagename",
    "imageid", "img", "imgname", "imgpath", "fname", "name", "id",
];
#[rustfmt::skip]
const LABEL_TITLES: [&str; 15] = [
    "label", "labels", "finelabel", "class", "category", "cls", "classname", "labelname",
    "categoryname", "classes", "breed", "species", "target", "classid", "categoryid",
];
/// These are no labels, even if a table has nothing else.
const OTHER_TITLES: [&str; 9] =
    ["", "index", "id", "text", "caption", "prompt", "url", "split", "partition"];

/// The labels that a table gives.
pub(super) struct Found<'a> {
    /// Images with their labels. One may come several times.
    pub pairs: Vec<(&'a str, String)>,
    /// How many rows there are, including those that name no image.
    pub rows: usize,
    /// Where the labels are, in words, unless a usual title says so.
    pub guess: Option<String>,
}

/// Why a table gives none.
pub(super) enum Unusable {
    NamesNoImage(String),
    HasNoLabels(String),
}

impl LabelTable {
    pub(super) fn labels<'a>(
        &self,
        finder: &Finder<'a>,
        layout: &Layout,
    ) -> Result<Found<'a>, Unusable> {
        let (header, rows) = self.divided(finder, layout);
        let titles = Vec::from_iter(header.iter().map(|it| plain(it)));
        let all = || listed(header.iter());
        let named = |title: &str| {
            let number = title.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            let place = titles.iter().position(|it| *it == plain(title)).or(number);
            let missing =
                || Unusable::NamesNoImage(format!("it has no column {title}, only {}", all()));
            (!title.is_empty()).then(|| place.ok_or_else(missing)).transpose()
        };
        if titles.iter().any(|title| title == "outlier") && layout.table().is_none() {
            return Err(Unusable::HasNoLabels("it is a list of outliers".into()));
        }
        let file = named(&layout.file_column)?.or_else(|| file_column(&titles, rows, finder));
        let images = rows.iter().filter_map(|row| Some((finder.find(row.get(file?)?)?, &row[..])));
        let images = Vec::from_iter(images);
        let Some(file) = file.filter(|_| !images.is_empty()) else {
            let problem = |row: &Vec<_>| {
                format!("no row names an image; the first is {}", listed(row.iter()))
            };
            return Err(Unusable::NamesNoImage(
                rows.first().map_or("it has no rows".into(), problem),
            ));
        };

        let usual = LABEL_TITLES
            .iter()
            .find_map(|it| (0..titles.len()).find(|&at| at != file && titles[at] == *it));
        let is_open = |&column: &usize| column != file && !OTHER_TITLES.contains(&&*titles[column]);
        let others = Vec::from_iter((0..titles.len()).filter(is_open));
        let is_flag = |&column: &usize| {
            images.iter().all(|(_, row)| matches!(at(row, column), "0" | "1" | "0.0" | "1.0"))
        };
        let flags = Vec::from_iter(others.iter().copied().filter(is_flag));
        let is_one_hot = |(_, row): &(_, &[String])| {
            flags.iter().filter(|&&it| at(row, it).starts_with('1')).count() == 1
        };
        let (columns, guess) = match (named(&layout.label_column)?.or(usual), &others[..]) {
            (Some(column), _) => (vec![column], None),
            (None, _) if titles.is_empty() => {
                (vec![file + 1], Some(format!("column {}", file + 2)))
            }
            (None, &[only]) => (others, Some(format!("the column {}", header[only]))),
            _ if flags.len() > 1 && (flags == others || images.iter().all(is_one_hot)) => {
                (flags, Some("its columns of 0 and 1".into()))
            }
            _ => {
                return Err(Unusable::HasNoLabels(format!(
                    "none of its columns is called `label` (it has {}); name one with \
                     data.label_column or --label-column",
                    all()
                )));
            }
        };
        let labels = |&(image, row): &(&'a str, &[String])| match columns[..] {
            [column] => vec![(image, at(row, column).to_owned())],
            _ => {
                let set = columns.iter().filter(|&&column| at(row, column).starts_with('1'));
                set.map(|&column| (image, header[column].clone())).collect()
            }
        };
        Ok(Found { pairs: images.iter().flat_map(labels).collect(), rows: rows.len(), guess })
    }

    /// The header, which may be empty, and the rows below it.
    fn divided(&self, finder: &Finder, layout: &Layout) -> (&[String], &[Vec<String>]) {
        let known = |row: &[String]| {
            let named = [&layout.file_column, &layout.label_column].map(|it| plain(it));
            let is_known = |title: &String| {
                [FILE_TITLES, LABEL_TITLES].as_flattened().contains(&&**title)
                    || named.contains(title)
            };
            row.iter().map(|it| plain(it)).filter(|it| !it.is_empty()).filter(is_known).count()
        };
        let is_file = |cell: &String| {
            cell.rsplit_once('.').is_some_and(|it| image::is_extension(&it.1.to_lowercase()))
        };
        // Classes called 0 and 1 may look like ids.
        let is_data = |row: &Vec<String>| {
            row.iter().any(is_file)
                || (known(row) == 0 && row.iter().any(|it| finder.find(it).is_some()))
        };
        let above = self.0.iter().take(HEAD).take_while(|row| !is_data(row)).enumerate();
        let filled = |row: &[String]| row.iter().filter(|cell| !cell.is_empty()).count();
        let header = above
            .filter(|(_, row)| row.len() > 1)
            .max_by_key(|&(place, row)| (known(row), filled(row), std::cmp::Reverse(place)));
        header.map_or((&[], &self.0), |(place, row)| (row, &self.0[place + 1..]))
    }
}

/// The column that names the most images. A row's number can pass for an id, so near ties go by title.
fn file_column(titles: &[String], rows: &[Vec<String>], finder: &Finder) -> Option<usize> {
    let width = rows.iter().take(HEAD).map(Vec::len).max()?;
    let found = |column| {
        HashSet::<_>::from_iter(rows.iter().filter_map(|row| finder.find(at(row, column)))).len()
    };
    let counts = Vec::from_iter((0..width).map(found));
    let most = counts.iter().copied().max()?;
    let rank = |&column: &usize| {
        let title = titles.get(column).map_or("", String::as_str);
        (FILE_TITLES.iter().position(|it| *it == title).unwrap_or(usize::MAX), title.is_empty())
    };
    (0..width).filter(|&column| 2 * counts[column] > most).min_by_key(rank)
}

fn at(row: &[String], column: usize) -> &str {
    row.get(column).map_or("", String::as_str)
}

/// `imageid` for `Image ID`, and nothing for what pandas calls a column that has no title.
fn plain(title: &str) -> String {
    if title.starts_with("Unnamed: ") { String::new() } else { words(title).concat() }
}
