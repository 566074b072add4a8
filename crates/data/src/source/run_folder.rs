//! Telling the folder of a run from a folder of images. A run holds pictures too.

use std::fs;
use std::path::Path;

/// How much of a training run a folder holds. Each kind is more than those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum RunFolder {
    /// A log alone. Another program may have written it, so the folder may well hold images.
    Log,
    /// A trained generator, with no sign that it was trained here.
    Generator,
    /// The records of a run that cannot be continued, such as one whose checkpoints were deleted.
    Records,
    /// A run that can be continued.
    Resumable,
}

impl RunFolder {
    /// The name of a run's config.
    pub const CONFIG: &str = "config.toml";
    /// The name of its log.
    pub const LOG: &str = "metrics.jsonl";
    /// The name of its generator.
    pub const GENERATOR: &str = "generator.safetensors";
    /// The name of the folder of its checkpoints.
    pub const CHECKPOINTS: &str = "checkpoints";
    /// The name of the file that the process which trains it locks.
    pub const LOCK: &str = ".lock";

    /// What `folder` holds, or `None` if that is nothing of a run.
    pub fn of(folder: &Path) -> Option<Self> {
        let has = |name| folder.join(name).exists();
        let checkpoints = fs::read_dir(folder.join(Self::CHECKPOINTS)).ok();
        let is_own = |file: fs::DirEntry| {
            let name = file.file_name();
            name.to_str().is_some_and(|it| it.starts_with("step-") && it.ends_with(".safetensors"))
        };
        // Other programs' folders have a config and checkpoints too.
        if checkpoints.is_some_and(|files| has(Self::LOCK) || files.flatten().any(is_own)) {
            Some(Self::Resumable)
        } else if (has(Self::CONFIG) && [Self::CHECKPOINTS, Self::GENERATOR].into_iter().any(has))
            || (has(Self::LOG) && [Self::CONFIG, Self::LOCK, Self::GENERATOR].into_iter().any(has))
        {
            Some(Self::Records)
        } else if has(Self::GENERATOR) {
            Some(Self::Generator)
        } else {
            has(Self::LOG).then_some(Self::Log)
        }
    }

    /// Whether `path` stands for a trained generator rather than for images: it is a run, what
    /// remains of one, or a file of weights.
    pub fn names_generator(path: &Path) -> bool {
        Self::of(path) >= Some(Self::Generator)
            || path.extension().is_some_and(|it| it == "safetensors")
    }
}
