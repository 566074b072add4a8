//! The jobs of `rwgan data`, which show and write images as training sees them.

use std::io::Write;
use std::path::{Path, PathBuf};

use rwgan_base::{At, NewFile, Task};
use rwgan_data::npy::{Dtype, Header};
use rwgan_data::write::{ImageWriter, ends_in};
use rwgan_data::{ImageDims, Mixture, Source};
use rwgan_train::config::Document;
use rwgan_train::{Error, Result};

use crate::outputs::is_same;
use crate::{Context, Reading};

/// The images in a preview.
const PREVIEW: usize = 64;

/// The settings of `rwgan data inspect`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspect {
    /// The images.
    pub source: Source,
    /// What they are fitted to.
    pub dims: ImageDims,
    /// How to read them.
    pub reading: Reading,
    /// Whether to read their labels too.
    pub labels: bool,
    /// Where to write a grid of 64 images from all over the source.
    pub preview: Option<PathBuf>,
}

impl Inspect {
    /// Inspects `source`, and writes nothing.
    pub fn new(source: Source, dims: ImageDims) -> Self {
        Self { source, dims, reading: Reading::default(), labels: false, preview: None }
    }

    /// The images, whose [report](rwgan_data::Images::report) lists the files that were left out.
    pub fn run(&self, context: &Context) -> Result<Mixture> {
        let preview = self.preview.as_ref().map(|out| Output::new(out, Some(PREVIEW), self.dims));
        let preview = preview.transpose()?;
        let loader = self.reading.loader(Some(&self.source), None, context);
        // What was left out is this job's result, so it is not also a warning.
        let loader = loader.warn_of_omissions(false).labels(self.labels);
        let data = loader.mix(&self.source, &[], self.dims, 0)?;
        preview.map(|preview| preview.write(&data, None, context)).transpose()?;
        Ok(data)
    }
}

/// The settings of `rwgan data export`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Convert {
    /// The images.
    pub source: Source,
    /// What they are fitted to.
    pub dims: ImageDims,
    /// How to read them.
    pub reading: Reading,
    /// Whether an unreadable image is an error, instead of being skipped.
    pub strict: bool,
    /// `x.png` for a grid, `x.npy` for an array, and anything else for a folder of PNGs.
    pub out: PathBuf,
    /// The most images to write, evenly spaced.
    pub count: Option<usize>,
}

impl Convert {
    /// Writes all of `source` to `out`.
    pub fn new(source: Source, dims: ImageDims, out: impl Into<PathBuf>) -> Self {
        Self {
            source,
            dims,
            reading: Reading::default(),
            strict: false,
            out: out.into(),
            count: None,
        }
    }

    /// Returns how many images it wrote.
    pub fn run(&self, context: &Context) -> Result<usize> {
        let output = Output::new(&self.out, self.count, self.dims)?;
        let loader = self.reading.loader(Some(&self.source), None, context).strict(self.strict);
        output.write(&loader.load(&self.source, self.dims)?.into(), None, context)
    }
}

/// The settings of `rwgan data mix`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mix {
    /// A preset or a TOML file.
    pub config: PathBuf,
    /// Changes to it, each such as `contamination.fraction=0.1`.
    pub overrides: Vec<String>,
    /// As for [`Convert`].
    pub out: PathBuf,
    /// Likewise.
    pub count: Option<usize>,
    /// Where to write a boolean array that is true for each outlier.
    pub labels: Option<PathBuf>,
}

impl Mix {
    /// Writes all that `config` trains on to `out`: the clean images, then the outliers.
    pub fn new(config: impl Into<PathBuf>, out: impl Into<PathBuf>) -> Self {
        let (config, out) = (config.into(), out.into());
        Self { config, overrides: Vec::new(), out, count: None, labels: None }
    }

    /// Returns whether each image that it wrote is an outlier.
    pub fn run(&self, context: &Context) -> Result<Vec<bool>> {
        let config = context.config(Document::open(&self.config)?, &self.overrides)?;
        let output = Output::new(&self.out, self.count, config.dims())?;
        if let Some(labels) = &self.labels {
            if is_same(labels, &self.out) {
                let mistake = "--out and --labels name the same file; give each its own";
                return Err(Error::Usage(mistake.into()));
            }
            drop(NewFile::create(labels)?);
            if !ends_in(labels, "npy") {
                let labels = labels.display();
                context.monitor.warn(format!("{labels} will be a .npy file, despite its name"));
            }
        }
        let mixture = config.mixture(context.loader())?;
        let injected = Vec::from_iter(output.chosen(&mixture).map(|it| mixture.is_injected(it)));
        let labels = self.labels.as_ref().map(|path| write_flags(path, &injected)).transpose()?;
        output.write(&mixture, labels, context).map(|_| injected)
    }
}

fn write_flags(path: &Path, flags: &[bool]) -> Result<NewFile> {
    let mut file = NewFile::create(path)?;
    Header::new(Dtype::Bool, &[flags.len()]).write(&mut file).writing(path)?;
    file.write_all(&Vec::from_iter(flags.iter().map(|&flag| u8::from(flag)))).writing(path)?;
    Ok(file)
}

/// Where at most `count` images go.
struct Output<'a> {
    path: &'a Path,
    count: Option<usize>,
}

impl<'a> Output<'a> {
    /// Refuses a name that is taken or cannot be written, before minutes go into an import.
    fn new(path: &'a Path, count: Option<usize>, dims: ImageDims) -> Result<Self> {
        if count == Some(0) {
            return Err(Error::Usage("--count must be at least 1".into()));
        }
        Ok(ImageWriter::create(path, dims, 1).map(|_| Self { path, count })?)
    }

    /// The indices of those to write, evenly spaced.
    fn chosen(&self, images: &Mixture) -> impl Iterator<Item = usize> + use<> {
        let (all, count) = (images.len(), images.len().min(self.count.unwrap_or(usize::MAX)));
        (0..count).map(move |position| position * all / count)
    }

    /// Writes those, and finishes a file `beside` them. Returns how many they are.
    fn write(&self, images: &Mixture, beside: Option<NewFile>, context: &Context) -> Result<usize> {
        let indices = Vec::from_iter(self.chosen(images));
        // Several at a time, so that PNGs are encoded on all cores.
        let batches = indices.chunks(4 * rayon::current_num_threads());
        let batches =
            batches.map(|it| Ok(Vec::from_iter(it.iter().map(|&it| images.get(it))).concat()));
        let writer =
            context.write_images(Task::Write, self.path, images.dims(), indices.len(), batches)?;
        NewFile::finish_with(beside, || writer.finish())?;
        Ok(indices.len())
    }
}
