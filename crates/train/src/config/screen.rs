//! The `[screen]` table.

use std::path::PathBuf;

use rwgan_data::Source;
use rwgan_features::Pretrained;
use rwgan_screen::Words;
use serde::{Deserialize, Serialize};

use super::{auto_is_none, blank_is_none, phrases};

/// The `[screen]` table: leaving out what does not belong, before training.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Screen {
    /// Whether to screen. A config that has the table does, unless it says otherwise.
    pub enabled: bool,
    /// What belongs, such as `a t-shirt`. An image need fit only one of the descriptions.
    #[serde(with = "phrases")]
    pub about: Vec<String>,
    /// What does not belong.
    #[serde(with = "phrases")]
    pub not_about: Vec<String>,
    /// The most images that SigLIP sees. What it would make of the others is estimated.
    pub most_described: usize,
    /// A table of the user's own verdicts on some images, to learn from.
    #[serde(with = "blank_is_none")]
    pub answers: Option<PathBuf>,
    /// Images that are known to belong.
    #[serde(with = "blank_is_none")]
    pub trusted: Option<Source>,
    /// The share of the images to leave out, or `None` to let the screen decide.
    #[serde(with = "auto_is_none")]
    pub share: Option<f64>,
    /// A folder to take the networks from, instead of downloading them.
    #[serde(with = "blank_is_none")]
    pub weights: Option<PathBuf>,
}

impl Default for Screen {
    fn default() -> Self {
        Self {
            enabled: false,
            about: Vec::new(),
            not_about: Vec::new(),
            most_described: Words::MOST_DESCRIBED,
            answers: None,
            trusted: None,
            share: None,
            weights: None,
        }
    }
}

impl Screen {
    /// The keys that ask for something of the screen.
    pub(crate) const REQUESTS: [&str; 5] =
        ["screen.about", "screen.not_about", "screen.answers", "screen.trusted", "screen.share"];

    /// Whether any of those is set.
    pub(crate) fn has_requests(&self) -> bool {
        self.has_words() || self.answers.is_some() || self.trusted.is_some() || self.share.is_some()
    }

    /// Whether there is any description.
    pub fn has_words(&self) -> bool {
        self.phrases().iter().any(|phrases| !phrases.is_empty())
    }

    /// The phrases of `about` and of `not_about`. A semicolon separates two.
    ///
    /// ```
    /// let mut screen = rwgan_train::config::Screen::default();
    /// (screen.about, screen.not_about) = (vec!["shirt; jacket".into()], vec!["".into()]);
    /// assert_eq!(screen.phrases(), [vec!["shirt", "jacket"], vec![]]);
    /// ```
    pub fn phrases(&self) -> [Vec<String>; 2] {
        [&self.about, &self.not_about].map(|texts| phrases::split(texts))
    }

    /// How many of so many `images` SigLIP sees.
    pub fn described(&self, images: usize) -> usize {
        if self.has_words() { images.min(self.most_described) } else { 0 }
    }

    /// The weights of `network`, if they are to come from a folder.
    pub fn file(&self, network: Pretrained) -> Option<PathBuf> {
        self.weights.as_ref().map(|folder| network.file_in(folder))
    }
}
