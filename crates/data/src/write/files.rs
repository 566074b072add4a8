//! The way back from loaded images to their files: to look at one whole, or to copy them.

use std::collections::HashMap;
use std::io::{self, Write};
use std::iter::zip;
use std::path::{Component, Path, PathBuf};

use rwgan_base::text::shown;
use rwgan_base::{At, NewFolder, Task, invalid};

use crate::source::contents::{Contents, Storage};
use crate::source::tree::Entry;
use crate::write::{Cell, picture_png};
use crate::{Error, Images, Labels, Loader, Originals, Picture, Result, Source};

/// The endings of files that describe the image of the same name, such as its caption.
const SIDECARS: [&str; 4] = ["txt", "json", "xml", "xmp"];

/// The files that a set of images was loaded from.
pub struct Files {
    source: Source,
    images: Images,
    contents: Contents,
    /// The place of each file in `contents`, by the name that its image has.
    places: HashMap<String, usize>,
    loader: Loader,
}

impl Files {
    /// Those of `images`, which `loader` has loaded from `source`.
    pub fn of(images: &Images, source: &Source, loader: &Loader) -> Result<Self> {
        let contents = loader.contents(source, loader.tree(source)?)?;
        let places = match contents.storage {
            Storage::Files => zip(contents.tree.entries.iter().map(Entry::spelled), 0..).collect(),
            _ => HashMap::new(),
        };
        let loader = loader.clone().on_event(drop);
        Ok(Self { source: source.clone(), images: images.clone(), contents, places, loader })
    }

    /// An image at its own size, unless it has no file to itself or that can no longer be read.
    pub fn picture(&self, index: usize) -> Option<Picture> {
        let contents = self.contents.only(self.entry(index)?.clone());
        Originals::new(contents, |picture| picture, 0, &self.loader).ok()?.next()?.ok()
    }

    fn entry(&self, index: usize) -> Option<&Entry> {
        Some(&self.contents.tree.entries[*self.places.get(&self.images.spelled_name(index))?])
    }

    /// Refuses a `folder` that [`Self::copy`] would, for `source`.
    pub fn check_target(source: &Source, folder: &Path) -> Result<()> {
        let whole = std::path::absolute(folder).writing(folder)?;
        let real = whole.ancestors().find_map(|ancestor| ancestor.canonicalize().ok());
        if let (Source::Path(source), Some(real)) = (source, real)
            && source.canonicalize().is_ok_and(|source| real.starts_with(source))
        {
            let problem = format!("it is inside {}; choose a folder beside it", shown(source));
            return Err(Error::writing(folder, invalid(problem)));
        }
        Ok(NewFolder::create(folder).map(drop)?)
    }

    /// Fills a new or empty `folder` with the images at `indices`, which are in order, and tells
    /// `watch` how many are done. It appears whole or not at all.
    ///
    /// Files keep their bytes, names, subfolders and captions, and with `link` are symbolic links
    /// where they can be. Images that share a file become PNGs. Labels that the subfolders do not
    /// give go to `metadata.csv`.
    pub fn copy(&self, indices: &[usize], folder: &Path, link: bool) -> Result<()> {
        Self::check_target(&self.source, folder)?;
        let (out, mut names) = (NewFolder::create(folder)?, Vec::new());
        let running = self.loader.monitor().start(Task::Write, 0, Some(indices.len() as u64));
        let mut done = |name: PathBuf| {
            names.push(name.to_string_lossy().replace('\\', "/"));
            running.reach(names.len() as u64)
        };
        if self.places.is_empty() {
            let pngs = self.loader.originals(&self.source, |picture| picture_png(&picture))?;
            for (index, png) in pngs.enumerate() {
                if let (png, Ok(_)) = (png?, indices.binary_search(&index)) {
                    let name = inside(format!("{}.png", self.images.name(index)).as_ref());
                    out.fill(&name, |file| file.write_all(&png))?;
                    done(name)?;
                }
            }
        } else {
            let mut sidecars = self.sidecars();
            for &index in indices {
                let gone =
                    || Error::NotFound(self.contents.tree.root.join(self.images.name(index)));
                let entry = self.entry(index).ok_or_else(gone)?;
                for sidecar in sidecars.remove(entry.stem()).unwrap_or_default() {
                    self.place(sidecar, &out, link)?;
                }
                done(self.place(entry, &out, link)?)?;
            }
        }
        if let Ok(labels) = self.loader.read_labels(&self.source, &self.images) {
            write_labels(&labels.select(indices.iter().copied()), &names, &out)?;
        }
        Ok(out.finish()?)
    }

    fn sidecars(&self) -> HashMap<&str, Vec<&Entry>> {
        let mut sidecars = HashMap::<_, Vec<_>>::new();
        let files = self.contents.others().iter();
        for file in files.filter(|file| SIDECARS.contains(&&*file.extension())) {
            sidecars.entry(file.stem()).or_default().push(file);
        }
        sidecars
    }

    /// Copies or links one file, and returns its name in `out`.
    fn place(&self, entry: &Entry, out: &NewFolder, link: bool) -> Result<PathBuf> {
        let name = inside(&entry.relative_path());
        match entry.on_disk_at().filter(|_| link) {
            Some(target) => out.link(&name, &target.canonicalize().reading(target)?)?,
            None => {
                let mut original = entry.open().reading(self.contents.tree.path_of(entry))?;
                out.fill(&name, |file| io::copy(&mut original, file).map(drop))?;
            }
        }
        Ok(name)
    }
}

/// `name` as a path that stays inside its folder, whatever an archive calls its members.
fn inside(name: &Path) -> PathBuf {
    let parts = name.components().map(|part| match part {
        Component::Normal(name) => name,
        _ => "_".as_ref(),
    });
    parts.collect()
}

/// Writes a table of the `labels` of the files `names`, unless their subfolders say the same.
fn write_labels(labels: &Labels, names: &[String], out: &NewFolder) -> Result<()> {
    let classes = labels.classes().iter().map(|&class| labels.names()[class].as_str());
    let is_in_folder =
        |(name, class): (&String, &str)| name.rsplit('/').skip(1).any(|it| it == class);
    if zip(names, classes.clone()).all(is_in_folder) {
        return Ok(());
    }
    Ok(out.fill("metadata.csv".as_ref(), |file| {
        writeln!(file, "file_name,label")?;
        zip(names, classes).try_for_each(|(name, class)| {
            writeln!(
                file,
                "{},{}",
                Cell::from(crate::images::names::listed(name)).0,
                Cell::from(class).0
            )
        })
    })?)
}
