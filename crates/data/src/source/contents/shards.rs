//! Numbered tar archives of image files, as WebDataset writes them. They are streamed in order.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::{Arc, mpsc};
use std::{io, thread};

use rwgan_base::At;

use super::{Contents, Item, Items, Storage};
use crate::format::{image, read_up_to};
use crate::source::tree::{Entry, Tree, tar};
use crate::{Error, Result, limits};

/// So many images at the start show what a sample consists of, and how large it is.
const SAMPLED: usize = 64;
/// How many images are read ahead.
const AHEAD: usize = 4;

/// The images of `shards`, unless the first has none.
pub fn open(tree: &Tree, shards: &[Entry]) -> Result<Option<Contents>> {
    let (mut names, mut read) = (Vec::new(), shards[0].len);
    _ = each_image(tree, &shards[0], |image, end| {
        names.push(image.name);
        if names.len() < SAMPLED {
            return Continue(());
        }
        read = end;
        Break(())
    })?;

    // `17.mask.png` beside `17.jpg` is not a picture of the set.
    let is_main = |key| names.iter().any(|name| key_and_field(name) == (key, ""));
    let fields = names.iter().map(|name| key_and_field(name));
    let sides = fields.filter(|&(key, field)| !field.is_empty() && is_main(key));
    let mut left_out: Vec<String> = sides.map(|(_, field)| field.into()).collect();
    let images = names.len() - left_out.len();
    left_out.sort();
    left_out.dedup();

    let bytes: f64 = shards.iter().map(|shard| shard.len as f64).sum();
    let count = (images as f64 * bytes / read as f64).round() as usize;
    let unused = left_out.iter().map(|field| format!("*.{field}.*")).collect();
    let storage = Storage::Shards(left_out);
    let mut contents = Contents::new(tree, shards.into(), storage, "tar shards", count);
    contents.report.unused = unused;
    Ok((images > 0).then_some(contents))
}

pub fn items(tree: Arc<Tree>, left_out: Vec<String>) -> Items {
    // An archive lends out its members, so no iterator can own both. A thread can.
    let (sender, receiver) = mpsc::sync_channel(AHEAD);
    let reader = thread::spawn(move || {
        let send = |item| if sender.send(item).is_ok() { Continue(()) } else { Break(()) };
        _ = tree.entries.iter().try_for_each(|shard| {
            let keep = |image: Entry, _| match left_out
                .iter()
                .any(|it| it == key_and_field(&image.name).1)
            {
                true => Continue(()),
                false => send(Ok(Item { entry: image.inside(shard), row: None })),
            };
            each_image(&tree, shard, keep).unwrap_or_else(|error| send(Err(error)))
        });
    });
    // A panic must not pass for the end of the data.
    let end = [reader].into_iter().filter_map(|reader| {
        reader.join().expect("reading shards does not panic");
        None
    });
    Box::new(receiver.into_iter().chain(end))
}

/// Visits each image file in memory, with the place in the unpacked archive where it ends.
fn each_image(
    tree: &Tree,
    shard: &Entry,
    mut visit: impl FnMut(Entry, u64) -> ControlFlow<()>,
) -> Result<ControlFlow<()>> {
    let path = tree.path_of(shard);
    tar::each_member(shard.open_unpacked().reading(&path)?, &path, |member| {
        let tar::Member { entry, end, content } = member;
        let is_named_so = image::is_extension(&entry.extension());
        let Some(mut content) = content else {
            return Ok(if is_named_so { visit(entry, end) } else { Continue(()) });
        };
        let mut bytes = read_up_to(&mut content, 256).reading(&path)?;
        if !is_named_so && !image::is_signature(&bytes) {
            return Ok(Continue(()));
        } else if entry.len > limits::FILE_BYTES {
            return Ok(visit(entry.holding(Err(&image::too_large().to_string())), end));
        }
        content.read_to_end(&mut bytes).reading(&path)?;
        if (bytes.len() as u64) < entry.len {
            return Err(Error::reading(&path, io::ErrorKind::UnexpectedEof.into()));
        }
        Ok(visit(entry.holding(Ok(bytes.into())), end))
    })
}

/// `("a/17", "mask")` for `a/17.mask.png`.
fn key_and_field(name: &str) -> (&str, &str) {
    let start = name.rfind('/').map_or(0, |slash| slash + 1);
    let Some(dot) = name[start..].find('.') else { return (name, "") };
    let (key, rest) = (&name[..start + dot], &name[start + dot + 1..]);
    (key, rest.rsplit_once('.').map_or("", |(field, _)| field))
}
