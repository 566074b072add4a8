//! What every other crate of rwgan stands on. It knows nothing of images or networks.
//!
//! Slow work reports its [`Event`]s to a [`Monitor`], which can also [`Cancel`] it. Every file is
//! written as a [`NewFile`], and so appears whole or not at all. The [`Cache`] holds what is
//! [downloaded](Cache::download) or derived.

mod cache;
mod cancel;
mod download;
mod error;
mod event;
mod monitor;
mod page;
mod partial;
mod record;
mod staged;
pub mod text;

pub use cache::{Cache, CachePart, Cached, Claim};
pub use cancel::Cancel;
pub use download::{Checksum, Download};
pub use error::{At, Error, Result, describe, invalid};
pub use event::{Event, Task};
pub use monitor::{Monitor, Running};
pub use page::Page;
pub use record::{Metrics, Record};
pub use staged::{NewFile, NewFolder, stamp};
pub use text::{printable, quoted};
