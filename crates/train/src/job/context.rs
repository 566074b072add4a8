//! What every job is given beside its settings.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rwgan_data::{Cancel, Loader};

use crate::device::{self, Choice, Found};
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::run::{Event, Task};

type Listener = Arc<Mutex<dyn FnMut(Event) + Send>>;

/// Where a job runs, who hears of it, and what cancels it.
///
/// By default it runs alone and silently, to its end, on the best device there is.
#[derive(Clone, Default)]
#[must_use]
pub struct Context {
    listener: Option<Listener>,
    pub(super) cancel: Cancel,
    device: Option<Found>,
    pub(super) group: ProcessGroup,
    loader: Loader,
}

impl Context {
    /// Sends progress and warnings to `listener`, one at a time but from any thread.
    pub fn on_event(self, listener: impl FnMut(Event) + Send + 'static) -> Self {
        Self { listener: Some(Arc::new(Mutex::new(listener))), ..self }
    }

    /// Stops soon after `cancel` is requested. Training that has begun ends with a checkpoint.
    /// Anything else leaves no output, and fails with an error that
    /// [says so](crate::Error::is_cancelled).
    pub fn cancel_on(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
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

    /// A loader that reports to the listener and can be cancelled.
    pub fn loader(&self) -> Loader {
        use rwgan_data::Event::{Finished, Progress, Started, Warning};
        let context = self.clone();
        self.loader.clone().cancel_on(self.cancel.clone()).on_event(move |event| {
            context.tell(match event {
                Started { task, name, total } => {
                    let task = match task {
                        rwgan_data::Task::Download => Task::Download(name),
                        rwgan_data::Task::Import => Task::Import(name),
                    };
                    Event::Started { task, done: 0, total }
                }
                Progress(done) => Event::Advanced { done, left: None },
                Finished => Event::Finished,
                Warning(message) => Event::Warning(message),
            })
        })
    }

    pub(super) fn device(&self) -> Result<Found> {
        self.device.clone().map_or_else(|| Choice::Auto.find(), Ok)
    }

    pub(super) fn tell(&self, event: Event) {
        if let Some(listener) = &self.listener {
            // A GPU is found wrong deep inside an operation, which has no listener.
            let events = device::take_warnings().into_iter().map(Event::Warning).chain([event]);
            events.for_each(&mut *listener.lock().unwrap_or_else(PoisonError::into_inner));
        }
    }

    pub(super) fn warn(&self, message: impl ToString) {
        self.tell(Event::Warning(message.to_string()));
    }

    pub(super) fn start(&self, task: Task, done: u64, total: Option<u64>) -> Running<'_> {
        self.tell(Event::Started { task, done, total });
        Running(self)
    }

    /// Reports that `done` of `total` units of `task` are done, which `running` tracks from the
    /// first report to the last.
    pub(super) fn track<'a>(
        &'a self,
        running: &mut Option<Running<'a>>,
        task: Task,
        [done, total]: [usize; 2],
    ) {
        let (done, total) = (done as u64, total as u64);
        match running {
            _ if done >= total => *running = None,
            Some(running) => running.reached(done, None),
            None => *running = Some(self.start(task, done, Some(total))),
        }
    }
}

/// A task, which finishes when this is dropped.
pub(super) struct Running<'a>(&'a Context);

impl Running<'_> {
    pub(super) fn reached(&self, done: u64, left: Option<Duration>) {
        self.0.tell(Event::Advanced { done, left });
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.tell(Event::Finished);
    }
}
