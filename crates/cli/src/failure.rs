//! Turns every way of failing into a message and an exit status.

use std::io::{self, ErrorKind};
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::OnceLock;

use rwgan_train::config::ConfigError;

use crate::signals::Stopped;
use crate::terminal;

const FULL: &str = "the GPU is out of memory; lower train.micro_batch or train.batch_size, or stop \
                    what else uses it. A run's last checkpoint is whole, and --resume takes a new \
                    train.micro_batch";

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
    pub message: String,
    status: u8,
}

impl Failure {
    /// Runs a command, and turns its error or panic into a failure.
    pub fn catch(command: impl FnOnce() -> anyhow::Result<ExitCode>) -> Result<ExitCode, Self> {
        // GPU runtimes report a lost device or exhausted memory by panicking, on any thread.
        static FIRST_PANIC: OnceLock<String> = OnceLock::new();
        if std::env::var_os("RUST_BACKTRACE").is_none() {
            panic::set_hook(Box::new(|info| {
                drop(FIRST_PANIC.set(info.to_string().replace('\n', " ")))
            }));
        }
        match panic::catch_unwind(AssertUnwindSafe(command)) {
            Ok(Ok(status)) => Ok(status),
            Ok(Err(error)) if is_broken_pipe(&error) => Ok(ExitCode::SUCCESS),
            Ok(Err(ref error)) if let Some(stopped @ Stopped(status)) = error.downcast_ref() => {
                terminal::status(stopped);
                Ok(*status)
            }
            Ok(Err(error)) => Err(Self {
                message: match error.downcast_ref() {
                    Some(rwgan_train::Error::Device(cause)) if is_out_of_memory(cause) => {
                        FULL.into()
                    }
                    Some(rwgan_train::Error::Device(_)) => error.to_string().replace('\n', " "),
                    _ => format!("{error:#}"),
                },
                status: if is_usage(&error) { 2 } else { 1 },
            }),
            Err(_) => {
                let cause = FIRST_PANIC.get().map_or("see above", String::as_str);
                let message = match is_out_of_memory(cause) {
                    true => FULL.into(),
                    false => format!("the device failed, or this is a bug in rwgan: {cause}"),
                };
                Err(Self { message, status: 1 })
            }
        }
    }

    /// Prints the message, and returns the exit status.
    pub fn show(self) -> u8 {
        terminal::error(self.message);
        self.status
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
    error.is::<Usage>()
        || error.is::<ConfigError>()
        || error.downcast_ref().is_some_and(rwgan_train::Error::is_usage)
        || error.downcast_ref().is_some_and(rwgan_metrics::Error::is_usage)
        || error.downcast_ref().is_some_and(rwgan_screen::Error::is_usage)
        || error.downcast_ref().is_some_and(rwgan_data::Error::is_usage)
}
