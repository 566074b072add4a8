//! The link between slow work and whoever waits for it.

use std::sync::Arc;
use std::time::Duration;

use crate::{Cancel, Event, Result, Task};

/// Who hears of slow work, and what stops it. By default, nobody and nothing. Clones share both.
#[derive(Clone, Default)]
pub struct Monitor {
    listener: Option<Arc<dyn Fn(Event) + Send + Sync>>,
    /// The request to stop.
    pub cancel: Cancel,
}

impl Monitor {
    /// The same request to stop, with events going to `listener` instead.
    #[must_use]
    pub fn on_event(&self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), cancel: self.cancel.clone() }
    }

    /// Fails if the work is to stop.
    pub fn check(&self) -> Result<()> {
        self.cancel.check()
    }

    /// Passes `event` to the listener.
    pub fn tell(&self, event: Event) {
        if let Some(listener) = &self.listener {
            listener(event);
        }
    }

    /// Sends an [`Event::Note`].
    pub fn note(&self, line: impl ToString) {
        self.tell(Event::Note(line.to_string()));
    }

    /// Sends an [`Event::Warning`].
    pub fn warn(&self, message: impl ToString) {
        self.tell(Event::Warning(message.to_string()));
    }

    /// Starts a task of `total` units, if that is known, of which some are `done` already.
    pub fn start(&self, task: Task, done: u64, total: Option<u64>) -> Running {
        self.tell(Event::Started { task, done, total });
        Running(self.clone())
    }
}

/// A task, which finishes when this is dropped.
#[must_use]
pub struct Running(Monitor);

impl Running {
    /// Says that `done` units are done in all, and fails if the work is to stop.
    pub fn reach(&self, done: u64) -> Result<()> {
        self.report(done, None);
        self.0.check()
    }

    /// Says the same, with the time that is `left` if the rate so far would mislead.
    pub fn report(&self, done: u64, left: Option<Duration>) {
        self.0.tell(Event::Advanced { done, left });
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.tell(Event::Finished);
    }
}
