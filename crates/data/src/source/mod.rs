//! Where images come from, as users write it.

pub(crate) mod contents;
pub(crate) mod datasets;
pub(crate) mod layout;
pub(crate) mod run_folder;
pub(crate) mod tree;

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// A dataset name, `uniform-noise` or a path. A path that reads like a name is written `./mnist`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Source {
    /// The 10,000 MNIST test images (LeCun, Cortes, Burges), embedded in this crate.
    Mnist10k,
    /// The 60,000 MNIST training images, downloaded once.
    Mnist,
    /// The 60,000 Fashion-MNIST training images, downloaded once.
    FashionMnist,
    /// The 50,000 CIFAR-10 training images, downloaded once.
    Cifar10,
    /// Bytes drawn independently for every pixel and channel.
    UniformNoise,
    /// A file, folder or archive, recognised from its content.
    Path(PathBuf),
}

const NAMED: [(&str, Source); 5] = [
    ("mnist-10k", Source::Mnist10k),
    ("mnist", Source::Mnist),
    ("fashion-mnist", Source::FashionMnist),
    ("cifar10", Source::Cifar10),
    ("uniform-noise", Source::UniformNoise),
];

impl Source {
    /// What a command's argument names. One that is not text is a path.
    pub fn named_by(argument: &Path) -> Result<Self> {
        argument.to_str().map_or_else(|| Ok(Self::Path(argument.into())), str::parse)
    }

    /// Makes a relative path absolute against `folder`, and leaves names alone.
    pub fn relative_to(&self, folder: &Path) -> Self {
        let Self::Path(path) = self else { return self.clone() };
        let joined = folder.join(path);
        Self::Path(std::path::absolute(&joined).unwrap_or(joined))
    }

    /// The names that are not paths, for messages.
    pub(crate) fn names() -> String {
        NAMED.map(|(name, _)| name).join(", ")
    }

    fn named(text: &str) -> Option<Self> {
        NAMED.into_iter().find_map(|(name, source)| (name == text).then_some(source))
    }
}

impl FromStr for Source {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.is_empty() {
            return Err(Error::EmptySource);
        }
        // No shell expands the `~` in a config file.
        let in_home = || Some(std::env::home_dir()?.join(text.strip_prefix("~/")?));
        Ok(Self::named(text).unwrap_or_else(|| Self::Path(in_home().unwrap_or(text.into()))))
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Path(path) = self else {
            let name =
                NAMED.into_iter().find_map(|(name, source)| (source == *self).then_some(name));
            return f.pad(name.expect("every other variant is in the table"));
        };
        let text = path.to_string_lossy();
        let misleading = Self::named(&text).is_some() || text.starts_with("~/");
        if misleading { write!(f, "./{text}") } else { f.pad(&text) }
    }
}

impl From<Source> for String {
    fn from(source: Source) -> Self {
        source.to_string()
    }
}

impl TryFrom<String> for Source {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}
