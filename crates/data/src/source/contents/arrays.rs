//! Whether a source's NumPy arrays are an image each, or the parts of one stack.

use std::collections::BTreeSet;

use rwgan_base::invalid;

use super::kind::PackFormat;
use super::series::{is_held_out, key_in_part, training_set};
use super::{Contents, Found, Storage};
use crate::format::array::{self, could_be_one, stacked};
use crate::images::range::Extent;
use crate::source::tree::{Entry, Tree};
use crate::{Error, Result};

/// A lone array of two axes that is longer than this for its width is a table.
const MOST_OBLONG: usize = 4;

type Shape = Vec<usize>;

#[derive(Default)]
pub struct Arrays {
    /// With three axes or more.
    volumes: Vec<(Shape, Entry)>,
    /// With two axes that could be a grey image's.
    planes: Vec<(Shape, Entry)>,
    /// With no header that could be read.
    broken: Vec<Entry>,
    tables: Vec<Entry>,
}

impl Arrays {
    pub fn add(&mut self, shape: Option<Shape>, file: Entry) {
        let is_labels = file.file_name().to_lowercase().contains("label");
        match shape {
            Some(shape) if shape.len() >= 3 => self.volumes.push((shape, file)),
            Some(shape) if could_be_one(&shape) && !is_labels => self.planes.push((shape, file)),
            None if !is_labels => self.broken.push(file),
            _ => self.tables.push(file),
        }
    }

    /// Those that may be images.
    pub fn files(&self) -> impl Iterator<Item = &Entry> {
        let planes = self.planes.iter().filter(|_| self.are_all_planes());
        self.volumes.iter().chain(planes).map(|(_, file)| file)
    }

    pub fn are_all_planes(&self) -> bool {
        self.volumes.is_empty()
    }

    pub fn largest_table(&self) -> Option<&Entry> {
        self.tables.iter().chain(&self.broken).max_by_key(|file| file.len)
    }

    pub fn open(self, tree: &Tree) -> Result<Found> {
        if let ([], [(shape, file)]) = (&self.volumes[..], &self.planes[..])
            && shape[0].max(shape[1]) > MOST_OBLONG * shape[0].min(shape[1])
        {
            return Ok(Found::NoImages(why_no_images(tree, file)));
        }
        let all = |holds: fn(&[usize]) -> bool| self.volumes.iter().all(|(shape, _)| holds(shape));
        // `[3, H, W]` may be three grey images, but not in file after file.
        let is_lone = self.volumes.iter().filter(|(_, file)| !is_held_out(file)).count() == 1;
        let suit_a_stack = !self.are_all_planes()
            && all(|shape| stacked(shape).is_some())
            && (is_lone || all(|shape| stacked(shape) == Some(1)));
        let contents = match all(could_be_one) {
            false => self.stack(tree),
            true if suit_a_stack => self.stack(tree).or_else(|_| self.images(tree)),
            true => self.images(tree),
        };
        contents.map(Found::Images)
    }

    fn stack(&self, tree: &Tree) -> Result<Contents> {
        let (first, mut parts) = training_set(tree, self.volumes.clone())?;
        let count_of = |(shape, file): &(Shape, Entry)| {
            let is_part = parts.binary_search_by(|part| part.name.cmp(&file.name)).is_ok();
            stacked(shape).filter(|_| is_part)
        };
        let count = self.volumes.iter().filter_map(count_of).fold(0, usize::saturating_add);
        // A ruined part is an error, not a smaller set.
        let is_part = |file: &&Entry| {
            let pair = [&parts[0], file].map(|it| ((), it.clone()));
            training_set(tree, pair.into()).is_ok_and(|((), both)| both.len() == 2)
        };
        let ruined: Vec<_> = self.broken.iter().filter(is_part).cloned().collect();
        parts.extend(ruined);

        let format = PackFormat::Array;
        let mut contents = Contents::new(tree, parts, Storage::Packs(format), format.name(), count);
        if count > 1 && could_be_one(&first) && self.volumes.len() == 1 {
            contents.report.doubts.push(format!(
                "its array of shape {first:?} is read as {count} grey images; if it is one in \
                 colour, save it as [H, W, C]"
            ));
        }
        Ok(contents)
    }

    fn images(&self, tree: &Tree) -> Result<Contents> {
        let whole = self.volumes.iter().chain(&self.planes).map(|(_, file)| file);
        // An image and its mask may share each `.npz` file.
        let keys: BTreeSet<_> = whole.clone().filter_map(key_in_part).collect();
        if keys.len() > 1 {
            let choices = keys.into_iter().map(|key| format!("*/{key}")).collect();
            return Err(Error::Ambiguous { path: tree.root.clone(), choices });
        }
        let files: Vec<_> = whole.chain(&self.broken).cloned().collect();
        let count = files.len();
        Ok(Contents::new(tree, files, Storage::Files, "NumPy arrays of one image each", count))
    }
}

/// The error for an array that is not images.
pub fn why_no_images(tree: &Tree, table: &Entry) -> Error {
    let read = table.open_unpacked().and_then(|file| array::extend(Extent::default(), file));
    let cause = read.err().unwrap_or_else(|| invalid("it holds no images"));
    Error::reading(tree.path_of(table), cause)
}
