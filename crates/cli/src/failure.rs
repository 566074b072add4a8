//! Turns every way of failing into a message and an exit status.

use std::io::{self, ErrorKind};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use crate::signals::Stopped;
use crate::terminal;

const FULL: &str = "the GPU is out of memory; lower train.micro_batch or train.batch_size, set \
                    gpu_replay=false, or stop what else uses it. A run's last checkpoint is \
                    whole, and --resume takes a new train.micro_batch";

/// A mistake in the arguments that the parser cannot see.
#[derive(Debug)]
pub struct Usage(pub String);

impl std::fmt::Display for Usage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// How a command failed.
pub struct Failure {
    /// What went wrong, and the fix.
    pub message: String,
    /// Whether the user asked for something impossible.
    pub is_usage: bool,
}

impl Failure {
    /// Runs `work`, and turns its error or panic into a failure.
    pub fn catch<T>(work: impl FnOnce() -> anyhow::Result<T>) -> Result<T, Self> {
        // GPU runtimes report a lost device or exhausted memory by panicking, on any thread.
        static FIRST_PANIC: Mutex<Option<String>> = Mutex::new(None);
        let first_panic = || FIRST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
        if std::env::var_os("RUST_BACKTRACE").is_none() {
            panic::set_hook(Box::new(move |info| {
                first_panic().get_or_insert(info.to_string().replace('\n', " "));
            }));
        }
        match panic::catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(result)) => Ok(result),
            Ok(Err(error)) => Err(Self {
                message: match format!("{error:#}") {
                    message if !message.contains("the device failed: ") => message,
                    message if is_out_of_memory(&message) => FULL.into(),
                    message => message.replace('\n', " "),
                },
                is_usage: is_usage(&error),
            }),
            Err(_) => {
                let cause = first_panic().take().unwrap_or("see above".into());
                let message = match is_out_of_memory(&cause) {
                    true => FULL.into(),
                    false => format!("the device failed, or this is a bug in rwgan: {cause}"),
                };
                Err(Self { message, is_usage: false })
            }
        }
    }

    /// As [`Self::catch`], for a command that returns its exit status. To be stopped, or to lose the
    /// reader of the output, is no failure.
    pub(crate) fn of_command(command: impl FnOnce() -> anyhow::Result<u8>) -> Result<u8, Self> {
        let command = || {
            let status = command();
            // Those that no job has passed on.
            rwgan::device::take_warnings().iter().for_each(terminal::warning);
            status
        };
        Self::catch(|| match command() {
            Err(error) if is_broken_pipe(&error) => Ok(0),
            Err(ref error) if let Some(stopped @ Stopped(status)) = error.downcast_ref() => {
                terminal::status(stopped);
                Ok(*status)
            }
            result => result,
        })
    }

    /// Prints the message, and returns the exit status.
    pub(crate) fn show(self) -> u8 {
        terminal::error(self.message);
        if self.is_usage { 2 } else { 1 }
    }
}

/// GPU runtimes say so only in words, each in its own.
fn is_out_of_memory(cause: &str) -> bool {
    let letters = cause.to_lowercase().replace(|it: char| !it.is_alphabetic(), "");
    ["outofmemory", "outofdevicememory", "cantallocate"].iter().any(|words| letters.contains(words))
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

fn is_usage(error: &anyhow::Error) -> bool {
    error.is::<Usage>() || error.downcast_ref().is_some_and(rwgan::Error::is_usage)
}
