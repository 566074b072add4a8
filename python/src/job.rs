//! Runs a job beside the interpreter, which stays free to run other threads and to hear Ctrl-C.

use std::thread;
use std::time::Duration;

use pyo3::import_exception;
use pyo3::prelude::*;
use rwgan::device::{Choice, Found};
use rwgan::{Cancel, Context};
use rwgan_cli::{self as cli, Failure, Usage};

import_exception!(rwgan, Error);
import_exception!(rwgan, UsageError);

/// The time between two looks for a signal.
const POLL: Duration = Duration::from_millis(50);

/// The result of `job`, or else the command's message as an exception.
///
/// Ctrl-C cancels it and waits, so that it can write a checkpoint. A second one leaves it behind.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce(Cancel) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (cancel, caller) = (Cancel::default(), thread::current());
    let (request, (sender, results)) = (cancel.clone(), std::sync::mpsc::channel());
    thread::Builder::new().stack_size(cli::STACK_BYTES).spawn(move || {
        _ = sender.send(Failure::catch(|| job(request)));
        caller.unpark();
    })?;
    let mut interruption = None;
    let result = loop {
        py.detach(|| thread::park_timeout(POLL));
        match py.check_signals() {
            Err(second) if interruption.is_some() => return Err(second),
            Err(first) => {
                cancel.request();
                interruption = Some(first);
            }
            Ok(()) => {}
        }
        if let Ok(result) = results.try_recv() {
            break result;
        }
    };
    interruption.map_or(Ok(()), Err)?;
    result.map_err(|Failure { message, is_usage }| {
        let message = rwgan::printable(&message).into_owned();
        if is_usage { UsageError::new_err(message) } else { Error::new_err(message) }
    })
}

/// The device called `name`.
pub fn device(name: &str) -> anyhow::Result<Found> {
    let found = name.parse::<Choice>().map_err(usage)?.find()?;
    found.warning().inspect(|message| cli::warning(message));
    Ok(found)
}

/// A context on the device called `name`, which shows its progress as the command does.
pub fn context(name: &str, cancel: Cancel) -> anyhow::Result<Context> {
    Ok(cli::context().on_device(device(name)?).cancel_on(cancel))
}

/// A mistake of the caller's.
pub fn usage(mistake: impl ToString) -> Usage {
    Usage(mistake.to_string())
}
