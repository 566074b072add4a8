//! The files that a job is asked to write.

use std::path::{self, Path};

use rwgan_base::{NewFile, Task};
use rwgan_data::ImageDims;
use rwgan_data::write::{ImageWriter, ends_in};
use rwgan_train::{Error, Result};

use crate::Context;

/// Endings that promise a file, where a folder is what is written.
const FILE_ENDINGS: &[&str] =
    &["bmp", "gif", "gz", "jpeg", "jpg", "npz", "pdf", "pt", "tar", "tif", "tiff", "webp", "zip"];

/// Refuses `outputs`, each given with its option, if one exists or cannot be written, or if two
/// are the same. Trying them before the work spares a wait for nothing.
pub fn check_outputs(outputs: &[(&str, &Path)]) -> Result<()> {
    for (place, (second, path)) in outputs.iter().enumerate() {
        if let Some((first, _)) = outputs[..place].iter().find(|(_, other)| is_same(other, path)) {
            let mistake = format!("{first} and {second} name the same file; give each its own");
            return Err(Error::Usage(mistake));
        }
    }
    Ok(outputs.iter().try_for_each(|(_, path)| NewFile::create(path).map(drop))?)
}

pub fn is_same(a: &Path, b: &Path) -> bool {
    path::absolute(a).ok() == path::absolute(b).ok()
}

/// Whether a browser would open `path` as a page.
pub fn is_page(path: &Path) -> bool {
    ends_in(path, "html") || ends_in(path, "htm")
}

impl Context {
    /// Writes the `count` images of `batches` to `out`, as a `task`. Only finishing is left to do.
    pub(crate) fn write_images(
        &self,
        task: Task,
        out: &Path,
        dims: ImageDims,
        count: usize,
        batches: impl Iterator<Item = Result<Vec<u8>>>,
    ) -> Result<ImageWriter> {
        let mut writer = ImageWriter::create(out, dims, count)?;
        if FILE_ENDINGS.iter().any(|ending| ends_in(out, ending)) {
            self.monitor.warn(format!(
                "{} will be a folder of PNGs; for one file, end the name in .png or .npy",
                out.display()
            ));
        }
        let (running, mut done) = (self.monitor.start(task, 0, Some(count as u64)), 0);
        for images in batches {
            let images = images?;
            writer.push(&images)?;
            done += images.len() / dims.values();
            running.reach(done as u64)?;
        }
        Ok(writer)
    }
}
