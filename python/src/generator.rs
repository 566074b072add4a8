//! A trained generator, whose images come as bytes.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use rwgan::{Cancel, Context, Export, TrainedGenerator};
use rwgan_data::npy::Array;

use crate::job;
use crate::job::usage;

/// A loaded generator.
#[pyclass(frozen)]
pub struct Generator(pub TrainedGenerator);

#[pymethods]
impl Generator {
    #[new]
    fn load(py: Python<'_>, path: PathBuf, device: String) -> PyResult<Self> {
        job::run(py, move |_| {
            Ok(Self(TrainedGenerator::load(&path, &job::device(&device)?.device)?))
        })
    }

    #[getter]
    fn shape(&self) -> (usize, usize, usize) {
        let dims = self.0.dims();
        (dims.height, dims.width, dims.channels)
    }

    #[getter]
    fn classes(&self) -> Vec<&str> {
        self.0.classes().names().collect()
    }

    #[getter]
    fn latent_width(&self) -> usize {
        self.0.latent_width()
    }

    #[getter]
    fn step(&self) -> u64 {
        self.0.step()
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        count: Option<usize>,
        seed: u64,
        class_name: Option<String>,
        truncation: f32,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        self.draw(py, truncation, move |generator, cancel| {
            let generator = class_name.iter().try_fold(generator, |it, name| it.of_class(name))?;
            gather(generator.samples(seed, 0..count.unwrap_or(generator.grid_count())), cancel)
        })
    }

    fn export(&self, py: Python<'_>, out: PathBuf, truncation: f32) -> PyResult<()> {
        let (mut export, generator) = (Export::new("", out), self.0.clone());
        export.truncation = truncation;
        job::run(py, move |_| Ok(export.write(generator).map(drop)?))
    }

    /// `latents` is the content of a `.npy` file.
    fn generate<'py>(
        &self,
        py: Python<'py>,
        latents: Vec<u8>,
        truncation: f32,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        self.draw(py, truncation, move |generator, cancel| {
            let rows = generator.checked_latents(Array::read(&*latents)?, Path::new("latents"))?;
            gather(generator.samples_of(&rows), cancel)
        })
    }
}

impl Generator {
    fn draw<'py>(
        &self,
        py: Python<'py>,
        truncation: f32,
        draw: impl FnOnce(TrainedGenerator, &Cancel) -> anyhow::Result<Vec<u8>> + Send + 'static,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let generator = self.0.clone();
        let pixels = job::run(py, move |cancel| {
            ensure!((0.0..=2.0).contains(&truncation), usage("truncation must be from 0 to 2"));
            draw(generator.truncated(truncation), &cancel)
        })?;
        Ok(PyByteArray::new(py, &pixels))
    }
}

fn gather(
    batches: impl Iterator<Item = rwgan::Result<Vec<u8>>>,
    cancel: &Cancel,
) -> anyhow::Result<Vec<u8>> {
    let mut pixels = Vec::new();
    for batch in batches {
        cancel.check()?;
        pixels.extend(batch?);
    }
    Ok(pixels)
}

/// The generators that the caller's `Model`s hold, by their paths. A run may have trained on since.
pub struct Loaded(Vec<(PathBuf, TrainedGenerator)>);

impl Loaded {
    pub fn new(models: Vec<(PathBuf, Py<Generator>)>) -> Self {
        Self(models.into_iter().map(|(path, it)| (path, it.get().0.clone())).collect())
    }

    /// `context`, in which jobs draw with these.
    pub fn add_to(self, context: Context) -> Context {
        self.0.into_iter().fold(context, |context, (path, it)| context.with_generator(path, it))
    }
}
