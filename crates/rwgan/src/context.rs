//! What every job is given beside its settings.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rwgan_base::{Cancel, Event, Monitor};
use rwgan_data::Loader;
use rwgan_features::Zoo;
use rwgan_train::config::{Config, Document};
use rwgan_train::device::{self, Choice, Found};
use rwgan_train::{ProcessGroup, Result, TrainedGenerator};

/// Where a job runs, who hears of it, and what cancels it.
///
/// By default it runs alone and silently, to its end, on the best device there is.
#[derive(Clone, Default)]
#[must_use]
pub struct Context {
    pub(crate) monitor: Monitor,
    pub(crate) group: ProcessGroup,
    device: Option<Found>,
    loader: Loader,
    generators: HashMap<PathBuf, TrainedGenerator>,
}

impl Context {
    /// Sends progress and warnings to `listener`, one at a time but from any thread.
    pub fn on_event(self, listener: impl FnMut(Event) + Send + 'static) -> Self {
        let listener = Mutex::new(listener);
        let monitor = self.monitor.on_event(move |event| {
            // A GPU is found wrong deep inside an operation, which has no monitor.
            let events = device::take_warnings().into_iter().map(Event::Warning).chain([event]);
            events.for_each(&mut *listener.lock().unwrap_or_else(PoisonError::into_inner));
        });
        Self { monitor, ..self }
    }

    /// Stops soon after `cancel` is requested. Training that has begun ends with a checkpoint.
    /// Anything else leaves no output, and fails with an error that
    /// [says so](crate::Error::is_cancelled).
    pub fn cancel_on(mut self, cancel: Cancel) -> Self {
        self.monitor.cancel = cancel;
        self
    }

    /// Runs the networks on `device`.
    pub fn on_device(self, device: Found) -> Self {
        Self { device: Some(device), ..self }
    }

    /// Trains together with the other processes of `group`, which all make the same call.
    pub fn in_group(self, group: ProcessGroup) -> Self {
        Self { group, ..self }
    }

    /// Takes the cache folder, the mirror and all else about downloads from `loader`. Its events
    /// go to this context's listener instead of its own.
    pub fn with_loader(self, loader: Loader) -> Self {
        Self { loader, ..self }
    }

    /// Has jobs draw with `generator` wherever they name the model at `path`, which training may
    /// have changed since it was loaded.
    pub fn with_generator(mut self, path: impl Into<PathBuf>, generator: TrainedGenerator) -> Self {
        self.generators.insert(path.into(), generator);
        self
    }

    /// A loader that reports to the listener and can be cancelled.
    pub fn loader(&self) -> Loader {
        self.loader.clone().monitored_by(self.monitor.clone())
    }

    pub(crate) fn device(&self) -> Result<Found> {
        self.device.clone().map_or_else(|| Choice::Auto.find(), Ok)
    }

    pub(crate) fn zoo(&self) -> Result<Zoo> {
        Ok(Zoo::new(&self.loader(), &self.device()?.device))
    }

    /// The generator of a run, a checkpoint or a generator's file.
    pub(crate) fn generator(&self, path: &Path) -> Result<TrainedGenerator> {
        let load = || TrainedGenerator::load(path, &self.device()?.device);
        self.generators.get(path).cloned().map_or_else(load, Ok)
    }

    /// The config of `document` with these `overrides`.
    pub(crate) fn config(&self, document: Document, overrides: &[String]) -> Result<Config> {
        let document = document.set_all(overrides)?;
        let config = document.resolve()?;
        document.injection_warning().inspect(|warning| self.monitor.warn(warning));
        Ok(config)
    }
}
