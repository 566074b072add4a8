//! Outputs that appear under their name only when complete, and never replace anything.

use std::fs;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempDir};

use crate::error::{At, invalid};
use crate::text::shown;
use crate::{Error, Result};

/// Begins the name of everything that is not finished.
const PREFIX: &str = ".rwgan-";

/// A file being written. Dropping it without [`finish`](Self::finish) leaves nothing behind.
#[derive(Debug)]
pub struct NewFile {
    path: PathBuf,
    staged: BufWriter<NamedTempFile>,
}

impl NewFile {
    /// Starts a file at `path`, which must not exist. Missing folders are made.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = vacant(path)?;
        // Made by hand so that it has a new file's permissions, not a temporary file's.
        let staged = staging().make_in(folder, |path| fs::File::create_new(path)).writing(path)?;
        Ok(Self { path: path.into(), staged: BufWriter::new(staged) })
    }

    /// Writes all of a file at `path`, which must not exist.
    pub fn save(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let mut file = Self::create(&path)?;
        file.write_all(bytes).writing(path)?;
        file.finish()
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        let staged = self.staged.into_inner().map_err(io::Error::from).writing(&self.path)?;
        staged.as_file().sync_all().writing(&self.path)?;
        match staged.persist_noclobber(&self.path).map_err(io::Error::from) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(Error::Exists(self.path))
            }
            result => result.map(drop).writing(&self.path),
        }
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.staged.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.staged.flush()
    }
}

impl Seek for NewFile {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.staged.seek(position)
    }
}

/// A folder being filled.
#[derive(Debug)]
pub(super) struct NewFolder {
    path: PathBuf,
    staged: TempDir,
    /// The user made the folder. It stays, as it may be a mount point or the working directory.
    existed: bool,
}

impl NewFolder {
    pub fn create(path: &Path) -> Result<Self> {
        // What a killed process had staged there does not count against it.
        let is_ours = |entry: fs::DirEntry| entry.file_name().to_string_lossy().starts_with(PREFIX);
        let existed = fs::read_dir(path).is_ok_and(|mut all| all.all(|it| it.is_ok_and(is_ours)));
        let parent = if existed { path } else { vacant(path)? };
        let staged = staging().tempdir_in(parent).writing(path)?;
        Ok(Self { path: path.into(), staged, existed })
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        fs::write(self.staged.path().join(name), bytes).writing(self.path.join(name))
    }

    pub fn finish(self) -> Result<()> {
        let rename = |from: &Path, to: &Path| {
            vacant(to)?;
            fs::rename(from, to).writing(to)
        };
        if !self.existed {
            return rename(self.staged.path(), &self.path);
        }
        let list = fs::read_dir(&self.staged).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        for entry in list.writing(&self.path)? {
            rename(&entry.path(), &self.path.join(entry.file_name()))?;
        }
        Ok(())
    }
}

fn staging() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(PREFIX).suffix(".partial");
    builder
}

/// Checks that nothing is at `path`, not even a broken link, and returns its folder, made if need be.
fn vacant(path: &Path) -> Result<&Path> {
    if path.symlink_metadata().is_ok() {
        return Err(Error::Exists(path.into()));
    }
    let folder = path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
    if let Some(file) = folder.ancestors().find(|ancestor| ancestor.is_file()) {
        return Err(invalid(format!("{} is a file, not a folder", shown(file)))).writing(path);
    }
    fs::create_dir_all(folder).writing(path)?;
    Ok(folder)
}
