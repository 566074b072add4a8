//! Counting the kernels that GPUs are given.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

#[cfg(feature = "gpu")]
use cubecl::logging::{LaunchObservation, LaunchObserver};

/// Counts the kernels that are launched on any GPU while it lives.
pub struct Launches {
    counter: Arc<Counter>,
    #[cfg(feature = "gpu")]
    _observation: LaunchObservation,
}

#[derive(Default)]
struct Counter(AtomicU64);

#[cfg(feature = "gpu")]
impl LaunchObserver for Counter {
    fn launched(&self, _: &'static str) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

impl Launches {
    /// Starts to count.
    pub fn watch() -> Self {
        let counter = Arc::new(Counter::default());
        Self {
            #[cfg(feature = "gpu")]
            _observation: LaunchObservation::new(counter.clone()),
            counter,
        }
    }

    /// How many there have been.
    pub fn count(&self) -> u64 {
        self.counter.0.load(Ordering::Relaxed)
    }
}
