//! Records launches once, and replays them as one.

use burn::tensor::Device;
use cubecl::client::Graph;

use super::client;
use super::proof::first_line;

/// Launches whose buffers, shapes and scalars are fixed.
pub struct Recording(Graph);

impl Recording {
    /// Runs `work` twice: once for real, which allocates all that it needs, and once to record it.
    /// The second time it may not upload or read. Returns what that second call returned, whose
    /// tensors every replay fills.
    pub fn new<T>(device: &Device, mut work: impl FnMut() -> T) -> Result<(Self, T), String> {
        let client = client(device).ok_or("only a GPU records")?;
        client.graph_prepare().map_err(|error| error.to_string())?;
        drop(work());
        let result = client.start_capture().map(|()| work());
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
