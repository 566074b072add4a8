//! Outputs that appear under their name only when complete, and never replace anything.

use std::fs;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempDir};

use crate::error::{At, invalid};
use crate::text::shown;
use crate::{Error, Result, partial};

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
        let staged = stage(folder, |it| it.make_in(folder, |path| fs::File::create_new(path)));
        let staged = staged.writing(path)?;
        Ok(Self { path: path.into(), staged: BufWriter::new(staged) })
    }

    /// As [`Self::create`], with all of its content.
    pub fn holding(path: impl AsRef<Path>, bytes: &[u8]) -> Result<Self> {
        let mut file = Self::create(&path)?;
        file.write_all(bytes).writing(path).map(|()| file)
    }

    /// Writes all of a file at `path`, which must not exist.
    pub fn save(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        Self::holding(path, bytes)?.finish()
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        Self::finish_all([self])
    }

    /// Gives each of `files` its name, or none of them: half of an output would block a retry.
    pub fn finish_all(files: impl IntoIterator<Item = Self>) -> Result<()> {
        Self::finish_with(files, || Ok(()))
    }

    /// As [`Self::finish_all`], together with another output, which `last` finishes.
    pub fn finish_with(
        files: impl IntoIterator<Item = Self>,
        last: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let written = files.into_iter().map(Self::flushed).collect::<Result<Vec<_>>>()?;
        let mut named = Vec::new();
        let name = |(staged, path): (NamedTempFile, PathBuf)| match staged
            .persist_noclobber(&path)
            .map_err(io::Error::from)
        {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(Error::Exists(path)),
            result => result.writing(&path).map(|_| named.push(path)),
        };
        let result = written.into_iter().try_for_each(name).and_then(|()| last());
        result.inspect_err(|_| named.iter().for_each(|path| _ = fs::remove_file(path)))
    }

    fn flushed(self) -> Result<(NamedTempFile, PathBuf)> {
        let staged = self.staged.into_inner().map_err(io::Error::from).writing(&self.path)?;
        staged.as_file().sync_all().writing(&self.path)?;
        Ok((staged, self.path))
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
pub(crate) struct NewFolder {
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
        let staged = stage(parent, |it| it.tempdir_in(parent)).writing(path)?;
        Ok(Self { path: path.into(), staged, existed })
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        fs::write(self.staged.path().join(name), bytes).writing(self.path.join(name))
    }

    /// Has `write` fill a new file at `name`, which may be in a subfolder.
    pub fn fill(
        &self,
        name: &Path,
        write: impl FnOnce(&mut fs::File) -> io::Result<()>,
    ) -> Result<()> {
        self.make(name, |path| write(&mut fs::File::create_new(path)?))
    }

    /// Makes `name` a symbolic link to the file `target`.
    pub fn link(&self, name: &Path, target: &Path) -> Result<()> {
        #[cfg(unix)]
        use std::os::unix::fs::symlink;
        #[cfg(windows)]
        use std::os::windows::fs::symlink_file as symlink;
        self.make(name, |path| symlink(target, path))
    }

    fn make(&self, name: &Path, make: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        let path = self.staged.path().join(name);
        let made = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| make(&path));
        made.writing(self.path.join(name))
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

/// Has `make` start something in `folder`, once what killed processes left there is cleared.
fn stage<T>(folder: &Path, make: impl FnOnce(&Builder) -> io::Result<T>) -> io::Result<T> {
    partial::sweep(folder, PREFIX);
    make(Builder::new().prefix(&partial::prefix(&format!("{PREFIX}new"))).suffix(partial::ENDING))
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
