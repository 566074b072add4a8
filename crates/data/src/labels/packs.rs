//! The labels of files that hold many images: IDX files, CIFAR batches, arrays and Parquet files.

use std::io;

use rwgan_base::text::listed;
use rwgan_base::{At, Cache, invalid};

use super::written::{LABEL_COLUMNS, Written, parse_file};
use crate::format::parquet::Parquet;
use crate::format::{cifar, idx, npy};
use crate::images::range::{Extent, Ranges};
use crate::source::contents::{Contents, PackFormat};
use crate::source::datasets;
use crate::source::tree::{Entry, Tree};
use crate::{Error, Layout, Loader, Result, Source};

/// Words in the name of a file of images, each with what the file of its labels has there.
const COUNTERPARTS: [(&str, &str); 9] = [
    ("images-idx3", "labels-idx1"),
    ("images.idx3", "labels.idx1"),
    ("images", "labels"),
    ("imgs", "labels"),
    ("data", "labels"),
    ("x", "y"),
    ("X", "y"),
    ("X", "Y"),
    ("arr_0", "arr_1"),
];
const CIFAR_NAMES: [&str; 3] = ["batches.meta.txt", "batches.meta", "meta"];

pub(super) fn of_packs(
    loader: &Loader,
    source: &Source,
    contents: &Contents,
    format: PackFormat,
) -> Result<Written> {
    let (tree, cache) = (&*contents.tree, &loader.cache);
    let mut written = Written::new(format!("its {}", format.name()));
    for pack in &tree.entries {
        let labels = match format {
            PackFormat::CifarBinary => parse_file(tree, pack, cifar::binary_labels)?,
            PackFormat::CifarPickle => parse_file(tree, pack, cifar::pickled_labels)?,
            PackFormat::Idx | PackFormat::Array => {
                let (own, file) = file_of_labels(loader, source, contents, pack)?;
                let parse = if format == PackFormat::Idx { idx::labels } else { of_array };
                parse_file(&own, &file, parse)?
            }
        };
        // Any range will do, because no pixel is read.
        let opened = format.open(pack, Ranges::given(Some(crate::Range::BYTES)), Extent::default());
        let (images, found) = (opened.reading(tree.path_of(pack))?.count, labels.len());
        if images != found {
            let problem = format!("it has {images} images but {found} labels");
            return Err(Error::reading(tree.path_of(pack), invalid(problem)));
        }
        written.by_file.insert(pack.name.clone(), labels.iter().map(i64::to_string).collect());
    }
    if *source == Source::FashionMnist {
        written.meanings = datasets::FASHION_CLASSES.map(String::from).into();
    } else if matches!(format, PackFormat::CifarBinary | PackFormat::CifarPickle)
        && let Some((own, file)) =
            CIFAR_NAMES.iter().find_map(|name| beside(contents, &tree.entries[0], name, cache))
    {
        written.meanings = parse_file(&own, &file, cifar::class_names)?;
    }
    Ok(written)
}

pub(super) fn of_column(
    contents: &Contents,
    images: &str,
    cache: &Cache,
    layout: &Layout,
) -> Result<Written> {
    let mut written = Written::default();
    for file in &contents.tree.entries {
        let path = contents.tree.path_of(file);
        let read = |parquet: Parquet| {
            let columns = parquet.columns();
            let title = |title: &&str| columns.iter().find(|it| it.eq_ignore_ascii_case(title));
            let named = [&*layout.label_column];
            let titles = if named == [""] { &LABEL_COLUMNS[..] } else { &named };
            let column = titles.iter().find_map(title).ok_or_else(|| {
                let (title, all) = (titles[0], listed(columns.iter()));
                invalid(format!("it has no column `{title}`, only {all}; name one with data.label_column or --label-column"))
            })?;
            if parquet.holds_lists(images) {
                return Err(invalid("a row may hold several images, so they have no labels"));
            }
            written.origin = format!("its column {column}");
            let (labels, meanings) = (parquet.labels(column)?, parquet.class_names(column));
            // The first reading took the last file's names for all.
            if layout.is_first_reading() {
                written.meanings.clone_from(&meanings);
            }
            Ok(written.renumbered(labels, &meanings))
        };
        let labels = Parquet::open(file.open_seekable(&path, cache)?).and_then(read);
        written.by_file.insert(file.name.clone(), labels.reading(path)?);
    }
    Ok(written)
}

/// The file that has the labels of `pack`, and the tree that it is in.
fn file_of_labels(
    loader: &Loader,
    source: &Source,
    contents: &Contents,
    pack: &Entry,
) -> Result<(Tree, Entry)> {
    let lone = |tree: Tree| (tree.with(Vec::new()), tree.entries[0].clone());
    let downloaded =
        |labels| Tree::at(&loader.cache.download(labels, None)?, &loader.cache).map(lone);
    match source {
        Source::Mnist10k => Ok(lone(Tree::embedded("mnist-10k", datasets::MNIST_10K_LABELS))),
        Source::Mnist => downloaded(&datasets::MNIST_LABELS),
        Source::FashionMnist => downloaded(&datasets::FASHION_MNIST_LABELS),
        _ => {
            let name = pack.file_name().trim_end_matches(".gz");
            let counterparts = COUNTERPARTS.iter().filter(|(word, _)| name.contains(word));
            let mut names: Vec<_> =
                counterparts.map(|(word, other)| name.replacen(word, other, 1)).collect();
            names.extend(name.ends_with(".npy").then(|| "labels.npy".into()));
            let mut spellings = names.iter().flat_map(|name| [name.clone(), format!("{name}.gz")]);
            let found = spellings.find_map(|name| beside(contents, pack, &name, &loader.cache));
            let usual = names.first().map_or("train-labels-idx1-ubyte", String::as_str);
            let problem = format!("there is no file of labels beside it, such as {usual}");
            Ok(found.ok_or_else(|| invalid(problem)).reading(contents.tree.path_of(pack))?)
        }
    }
}

/// The file called `name` in the folder of `pack`, and the tree that it is in.
fn beside(contents: &Contents, pack: &Entry, name: &str, cache: &Cache) -> Option<(Tree, Entry)> {
    let tree = &contents.tree;
    if tree.lone {
        let own = Tree::at(&tree.root.with_file_name(name), cache).ok().filter(|it| it.lone)?;
        return Some((own.with(Vec::new()), own.entries.first()?.clone()));
    }
    let wanted = format!("{}{name}", pack.name.strip_suffix(pack.file_name())?);
    let file = contents.others().iter().find(|file| file.name == wanted)?;
    Some((tree.with(Vec::new()), file.clone()))
}

fn of_array(bytes: &[u8]) -> io::Result<Vec<i64>> {
    let npy::Array { shape, values } = npy::Array::read(bytes)?;
    match shape[..] {
        [_] | [_, 1] if values.iter().all(|value| value.fract() == 0.0) => {
            Ok(values.into_iter().map(|value| value as i64).collect())
        }
        _ => Err(invalid(format!(
            "labels are one whole number for each image, and this array of shape {shape:?} is not"
        ))),
    }
}
