//! The cache folder, which holds downloads and whatever can be computed again.

mod claim;
mod inventory;

use std::env;
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::Duration;

pub use self::claim::Claim;
pub use self::inventory::{CachePart, Cached};
use crate::{At, Monitor, Result};

/// The cache folder, and how it is filled.
///
/// The default takes its folder, mirror and offline switch from the environment variables
/// `RWGAN_CACHE`, `RWGAN_MIRROR` and `RWGAN_OFFLINE`.
#[derive(Clone)]
pub struct Cache {
    /// Where it is.
    pub folder: PathBuf,
    /// Downloads come from `MIRROR/FOLDER/FILE`, or else `MIRROR/FILE`, and never from the publisher.
    pub mirror: Option<String>,
    /// Why nothing may be downloaded, if that is so.
    pub offline: Option<&'static str>,
    /// An attempt to download is given up when the server has been silent for so long.
    pub timeout: Duration,
    /// The wait after a failed attempt, which doubles with each further one.
    pub first_pause: Duration,
    /// Hears of the slow work that fills it, and stops that work.
    pub monitor: Monitor,
}

impl Default for Cache {
    fn default() -> Self {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let usual = || dirs::cache_dir().unwrap_or_else(env::temp_dir).join("rwgan");
        Self {
            folder: variable("RWGAN_CACHE").map_or_else(usual, PathBuf::from),
            mirror: variable("RWGAN_MIRROR").map(|url| url.to_string_lossy().into()),
            offline: variable("RWGAN_OFFLINE")
                .filter(|value| value != "0" && value != "false")
                .map(|_| "RWGAN_OFFLINE is set"),
            timeout: Duration::from_secs(20),
            first_pause: Duration::from_secs(1),
            monitor: Monitor::default(),
        }
    }
}

impl Cache {
    /// The same, in which a missing download is an error at once.
    #[must_use]
    pub fn offline(&self) -> Self {
        Self { offline: Some("downloads are switched off"), ..self.clone() }
    }

    /// The folder of one `part`.
    pub fn path(&self, part: CachePart) -> PathBuf {
        self.folder.join(part.name())
    }

    /// A file with no name, which vanishes with its last handle, and the folder that it is in.
    pub fn scratch_file(&self) -> Result<(File, PathBuf)> {
        // The cache comes first because the system's temporary folder is often in memory.
        match fs::create_dir_all(&self.folder).and_then(|()| tempfile::tempfile_in(&self.folder)) {
            Ok(file) => Ok((file, self.folder.clone())),
            Err(_) => Ok((tempfile::tempfile().writing(env::temp_dir())?, env::temp_dir())),
        }
    }
}
