//! What can go wrong.

/// A judgement that could not be made.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A metric failed.
    #[error(transparent)]
    Metrics(#[from] rwgan_metrics::Error),
    /// The search for copies was cancelled.
    #[error(transparent)]
    Data(#[from] rwgan_data::Error),
}
