//! Records launches once, and replays them as one.

use std::iter::repeat_n;

use burn::tensor::Device;
use cubecl::MemoryScope;
use cubecl::client::Graph;

use super::client;
use super::proof::first_line;

/// Launches whose buffers, shapes and scalars are fixed.
pub struct Recording(Graph);

impl Recording {
    /// Runs `work` twice: once for real, which allocates all that it needs, and once to record it.
    /// The second time it may not upload or read. Returns what that second call returned, whose
    /// tensors every replay fills.
    ///
    /// Which buffers can be reused depends on how far the device lags behind the host, so the second
    /// call may find no room. Each earlier `attempt` leaves it more.
    pub fn new<T>(
        device: &Device,
        attempt: usize,
        mut work: impl FnMut() -> T,
    ) -> Result<(Self, T), String> {
        let client = client(device).ok_or("only a GPU records")?;
        client.graph_prepare().map_err(|error| error.to_string())?;
        let reserved = client.memory_report(MemoryScope::Device).usage().bytes_reserved as usize;
        // Small buffers have a pool of their own.
        let sizes = [(1 << 20, 1 + (reserved >> 23)), (1 << 14, 64)];
        let spare = sizes.into_iter().flat_map(|(size, count)| repeat_n(size, attempt * count));
        let spare = Vec::from_iter(spare.map(|size| client.empty(size)));
        drop(work());
        // Only now has the device done all the allocations that the spare room was to push aside.
        let flushed = client.flush();
        drop(spare);
        let result = flushed.and_then(|()| client.start_capture()).map(|()| work());
        // This also ends a recording that could not start.
        let graph = client.stop_capture();
        result
            .and_then(|result| Ok((Self(graph?), result)))
            .map_err(|error| first_line(&error.to_string()))
    }

    /// Queues the launches again. It must be called on the thread that recorded them.
    pub fn replay(&self) -> Result<(), String> {
        // SAFETY: the graph keeps every page of memory that it touched from being freed or reused,
        // and a thread has one stream, which orders the replay with its other work.
        unsafe { self.0.replay() }.map_err(|error| error.to_string())
    }
}
