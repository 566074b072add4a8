//! Showing that a GPU is still at work on its first steps.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rwgan::device::Launches;

use crate::progress::{Progress, Unit};
use crate::terminal;

const TICK: Duration = Duration::from_millis(200);
/// With kernels from the cache it is over sooner, and nothing is shown.
const NOTICEABLE: Duration = Duration::from_secs(3);

/// Shows the kernels launched so far, until it is dropped.
pub struct Compiling(Option<(Sender<()>, JoinHandle<()>)>);

impl Compiling {
    pub fn start() -> Self {
        let (stop, stopped) = mpsc::channel();
        let (launches, started) = (Launches::watch(), Instant::now());
        let ticker = thread::spawn(move || {
            let mut progress = None;
            while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if started.elapsed() >= NOTICEABLE {
                    progress.get_or_insert_with(announce).set(launches.count());
                }
            }
        });
        Self(Some((stop, ticker)))
    }
}

fn announce() -> Progress {
    terminal::status(
        "Compiling and checking kernels. This can take minutes, but the results are cached.",
    );
    Progress::new("Compiling", Unit::Count("launches"), 0, None)
}

impl Drop for Compiling {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.0.take() {
            drop(stop);
            _ = ticker.join();
        }
    }
}
