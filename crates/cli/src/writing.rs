//! The outputs of commands: checking their names, and writing an image `--out PATH`.

use std::path::{self, Path};

use anyhow::{Result, bail};
use rwgan_data::ImageShape;
use rwgan_data::export::{ImageWriter, NewFile};

use crate::failure::Usage;
use crate::progress::{Progress, Unit};
use crate::signals::Stop;
use crate::terminal;

/// Endings that promise a file, where a folder is what is written.
const FILE_ENDINGS: &[&str] =
    &["bmp", "gif", "gz", "jpeg", "jpg", "npz", "pdf", "pt", "tar", "tif", "tiff", "webp", "zip"];

/// Refuses two options, each given with its name, that name one file.
pub fn check_distinct([(first, a), (second, b)]: [(&str, &Path); 2]) -> Result<()> {
    if path::absolute(a)? == path::absolute(b)? {
        bail!(Usage(format!("{first} and {second} name the same file; give each its own")));
    }
    Ok(())
}

/// Refuses a name that is taken. Trying it before the work and making it after costs no wait, and
/// leaves no partial file on Ctrl-C.
pub fn check_free(path: &Path) -> Result<()> {
    Ok(NewFile::create(path).map(drop)?)
}

/// Writes the `count` images of `batches`, with progress. Ctrl-C leaves nothing behind.
/// A grid gives a row to each of the `classes` that take turns.
pub fn write_images(
    out: &Path,
    shape: ImageShape,
    count: usize,
    classes: Option<usize>,
    label: &str,
    batches: impl Iterator<Item = Result<Vec<u8>>>,
) -> Result<()> {
    let stop = Stop::listen()?;
    let mut writer = ImageWriter::create(out, shape, count)?.in_turns(classes);
    if FILE_ENDINGS.iter().any(|ending| ends_in(out, ending)) {
        terminal::warning(format!(
            "{} will be a folder of PNGs; for one file, end the name in .png or .npy",
            out.display()
        ));
    }

    let mut progress = Progress::new(label, Unit::Count("images"), 0, Some(count as u64));
    let mut done = 0;
    for images in batches {
        let images = images?;
        writer.push(&images)?;
        done += images.len() / shape.values();
        progress.set(done as u64);
        stop.check()?;
    }
    Ok(writer.finish()?)
}

/// Whether the name of `path` has this `ending`, in either case.
pub fn ends_in(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}
