//! Files and folders that appear under their name only when they are complete.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use tempfile::{Builder, NamedTempFile, TempDir};
use xxhash_rust::xxh3::xxh3_64;

use crate::text::shown;
use crate::{At, Error, Result, invalid, partial};

/// A file being written. Dropping it without [`finish`](Self::finish) leaves nothing behind, and
/// after a crash or a full disk its path holds the whole old file or the whole new one.
#[derive(Debug)]
pub struct NewFile {
    path: PathBuf,
    staged: BufWriter<NamedTempFile>,
    replaces: bool,
}

impl NewFile {
    /// Starts a file at `path`, which must not exist. Missing folders are made.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        vacant(path.as_ref())?;
        Self::start(path.as_ref(), false)
    }

    /// Starts a file that takes the place, and the permissions, of any at `path`.
    pub fn replacing(path: impl AsRef<Path>) -> Result<Self> {
        Self::start(path.as_ref(), true)
    }

    fn start(path: &Path, replaces: bool) -> Result<Self> {
        let folder = made_folder(path)?;
        let staged = temporary(folder, path).writing(path)?;
        if let Ok(old) = path.metadata() {
            // Some file systems have none.
            _ = staged.as_file().set_permissions(old.permissions());
        }
        Ok(Self { path: path.into(), staged: BufWriter::new(staged), replaces })
    }

    /// As [`Self::replacing`], with as much of the file as an earlier process wrote.
    pub(crate) fn resuming(path: &Path) -> Result<Self> {
        let others = partial::in_folder(made_folder(path)?, &partial::stem(path));
        let len = |path: &PathBuf| path.metadata().map_or(0, |metadata| metadata.len());
        // Opened first, because starting a file sweeps the others away.
        let longest = others.into_iter().chain([kept(path)]).max_by_key(len).map(File::open);
        let file = Self::replacing(path)?;
        // A copy is right even if its writer is still at work.
        if let Some(Ok(mut longest)) = longest {
            io::copy(&mut longest, &mut file.as_file()).writing(path)?;
        }
        _ = fs::remove_file(kept(path));
        Ok(file)
    }

    /// Leaves what has been written for [`Self::resuming`].
    pub(crate) fn keep(self) {
        if let Ok(staged) = self.staged.into_inner()
            && staged.as_file().metadata().is_ok_and(|metadata| metadata.len() > 0)
        {
            _ = staged.persist(kept(&self.path));
        }
    }

    /// The open file, for a caller that maps it or does its own buffering.
    pub fn as_file(&self) -> &File {
        self.staged.get_ref().as_file()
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

    /// Writes all of a file, in place of any at `path`.
    pub fn replace(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let mut file = Self::replacing(&path)?;
        file.write_all(bytes).writing(path)?;
        file.finish()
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
    pub fn finish_with<E: From<Error>>(
        files: impl IntoIterator<Item = Self>,
        last: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        let written = files.into_iter().map(Self::synced).collect::<Result<Vec<_>>>()?;
        let mut named = Vec::new();
        let result = written.into_iter().try_for_each(|file| file.name().map(|it| named.push(it)));
        let result = result.map_err(E::from).and_then(|()| last());
        result.inspect_err(|_| named.iter().for_each(|path| _ = fs::remove_file(path)))
    }

    fn synced(mut self) -> Result<Self> {
        self.flush().and_then(|()| self.as_file().sync_all()).writing(&self.path).map(|()| self)
    }

    fn name(self) -> Result<PathBuf> {
        let Self { path, staged, replaces } = self;
        let (staged, _) = staged.into_parts();
        let named = match replaces {
            true => rename_over(staged.path(), &path),
            false => staged.persist_noclobber(&path).map(drop).map_err(io::Error::from),
        };
        match named {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(Error::Exists(path)),
            named => named.writing(&path).map(|()| path),
        }
    }
}

fn rename_over(from: &Path, to: &Path) -> io::Result<()> {
    // `persist` would also set the file's attributes, which Wine refuses while it is mapped.
    match fs::rename(from, to) {
        // Windows does not replace a file that is open or mapped, but lets it be moved. Under the
        // name of a partial one, it is removed now or swept later.
        Err(_) if cfg!(windows) && to.exists() => {
            let aside = temporary(folder_of(to), to)?.into_temp_path();
            fs::rename(to, &aside)?;
            fs::rename(from, to)?;
        }
        renamed => renamed?,
    }
    // Makes the rename survive a power cut, where folders can be opened and synced at all.
    _ = File::open(folder_of(to)).and_then(|folder| folder.sync_all());
    Ok(())
}

fn kept(path: &Path) -> PathBuf {
    path.with_added_extension(format!("kept{}", partial::ENDING))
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
pub struct NewFolder {
    path: PathBuf,
    staged: TempDir,
    /// The user made the folder. It stays, as it may be a mount point or the working directory.
    existed: bool,
}

impl NewFolder {
    /// Starts a folder at `path`, which must be new or empty.
    pub fn create(path: &Path) -> Result<Self> {
        // What a killed process had staged there does not count against it.
        let is_ours =
            |entry: fs::DirEntry| entry.file_name().to_string_lossy().starts_with(partial::START);
        let existed = fs::read_dir(path).is_ok_and(|mut all| all.all(|it| it.is_ok_and(is_ours)));
        let parent = if existed { path } else { vacant(path)? };
        let staged = stage(parent, path, |it| it.tempdir_in(parent)).writing(path)?;
        Ok(Self { path: path.into(), staged, existed })
    }

    /// Adds a file at its top.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        fs::write(self.staged.path().join(name), bytes).writing(self.path.join(name))
    }

    /// Has `write` fill a new file at `name`, which may be in a subfolder.
    pub fn fill(&self, name: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        self.make(name, |path| write(&mut File::create_new(path)?))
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

    /// Gives the folder its name.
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

/// Has `make` start the future `path` in `folder`, once what killed processes left there is cleared.
fn stage<T>(
    folder: &Path,
    path: &Path,
    make: impl FnOnce(&Builder) -> io::Result<T>,
) -> io::Result<T> {
    partial::sweep(folder);
    make(Builder::new().prefix(&partial::prefix(path)).suffix(partial::ENDING))
}

fn temporary(folder: &Path, path: &Path) -> io::Result<NamedTempFile> {
    // Made by hand so that it has a new file's permissions, not a temporary file's.
    stage(folder, path, |builder| builder.make_in(folder, |path| File::create_new(path)))
}

/// Checks that nothing is at `path`, not even a broken link, and returns its folder, made if need be.
fn vacant(path: &Path) -> Result<&Path> {
    match path.symlink_metadata() {
        Ok(_) => Err(Error::Exists(path.into())),
        Err(_) => made_folder(path),
    }
}

fn made_folder(path: &Path) -> Result<&Path> {
    let folder = folder_of(path);
    if let Some(file) = folder.ancestors().find(|ancestor| ancestor.is_file()) {
        return Err(invalid(format!("{} is a file, not a folder", shown(file)))).writing(path);
    }
    fs::create_dir_all(folder).writing(path).map(|()| folder)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

/// A hash of a file's size and times.
pub fn stamp(metadata: &Metadata) -> u64 {
    let modified = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    // Copying can preserve the time of modification, but not that of the last change.
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        [metadata.ctime() as u64, metadata.ctime_nsec() as u64]
    };
    #[cfg(not(unix))]
    let changed = [0, 0];
    let facts =
        [metadata.len(), modified.unwrap_or_default().as_nanos() as u64, changed[0], changed[1]];
    xxh3_64(facts.map(u64::to_le_bytes).as_flattened())
}
