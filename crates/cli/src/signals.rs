//! Ctrl-C and SIGTERM: exit at once, or after a checkpoint or a clean-up.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::{fmt, io};

use rwgan::device::Found;
use rwgan::{Cancel, Context};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::view;

/// While this is set, Ctrl-C ends the process at once.
static EXIT_ON_CTRL_C: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));

/// Makes Ctrl-C exit with status 130, and a file size limit an error like a full disk.
pub fn install() -> io::Result<()> {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, Arc::clone(&EXIT_ON_CTRL_C)).map(drop)
}

/// A request to stop that the program answers in its own time.
#[derive(Default)]
pub struct Stop {
    cancel: Cancel,
    signal: Arc<AtomicUsize>,
}

impl Stop {
    /// From now on a signal only makes the request. A second Ctrl-C still exits at once.
    pub fn listen() -> io::Result<Self> {
        let stop = Self::default();
        for signal in [SIGINT, SIGTERM] {
            flag::register_usize(signal, Arc::clone(&stop.signal), signal as usize)?;
            flag::register(signal, Arc::clone(stop.cancel.flag()))?;
        }
        flag::register(SIGINT, Arc::clone(&EXIT_ON_CTRL_C))?;
        EXIT_ON_CTRL_C.store(false, Ordering::SeqCst);
        Ok(stop)
    }

    /// Runs a `job` that the request cancels. It then fails with [`Stopped`], having written nothing.
    pub fn run<T>(
        &self,
        context: Context,
        job: impl FnOnce(&Context) -> rwgan::Result<T>,
    ) -> anyhow::Result<T> {
        job(&context.cancel_on(self.cancel.clone())).map_err(|error| match error.is_cancelled() {
            true => Stopped(self.exit_status()).into(),
            false => error.into(),
        })
    }

    /// The request itself.
    pub fn cancel(&self) -> &Cancel {
        &self.cancel
    }

    /// The status by which shells report the signal. One that reached another rank counts as SIGTERM.
    pub fn exit_status(&self) -> u8 {
        let own = self.signal.load(Ordering::SeqCst) as u8;
        128 + if own == 0 { SIGTERM as u8 } else { own }
    }
}

/// Runs a `job` that shows its progress and that a signal cancels.
pub fn run<T>(device: Found, job: impl FnOnce(&Context) -> rwgan::Result<T>) -> anyhow::Result<T> {
    Stop::listen()?.run(view::context().on_device(device), job)
}

/// A signal ended the command, which is to exit with this status.
#[derive(Debug)]
pub struct Stopped(pub u8);

impl fmt::Display for Stopped {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Stopped; nothing was written.")
    }
}

impl std::error::Error for Stopped {}
