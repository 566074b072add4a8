//! Screening in rounds, between which the user answers questions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use rwgan_data::{AnswerFile, Answers, Files, Mixture, Picture};
use rwgan_screen::{Examination, Screening};
use rwgan_train::{Error, Result};

use crate::outputs::check_outputs;
use crate::{Context, Screen};

/// Where the answers go if the settings name no file.
const ANSWERS: &str = "answers.csv";

/// A screened source that learns from answers as they come, and keeps each in the answers file.
pub struct Review {
    examination: Examination,
    images: Mixture,
    files: Files,
    file: AnswerFile,
    path: PathBuf,
    answers: Answers,
}

impl Review {
    /// Does all the slow work of `screen`, and takes up any answers that are in its file already.
    pub fn open(screen: &Screen, context: &Context) -> Result<Self> {
        let mut screen = screen.clone();
        let path = screen.settings.answers.get_or_insert(ANSWERS.into()).clone();
        if !path.exists() {
            check_outputs(&[("--answers", &path)])?;
        }
        let subject = screen.import(context)?;
        let (images, file) =
            (subject.images[0].clone(), subject.answer_file().expect("it is named"));
        let answers = if path.exists() { file.read()? } else { Answers::new() };
        let files = Files::of(images.clean(), &screen.source, &subject.loader)?;
        let examination = subject.examine(&mut screen.zoo(context)?)?;
        Ok(Self { examination, images, files, file, path, answers })
    }

    /// The answers file, once there is one.
    pub fn answers_file(&self) -> Option<PathBuf> {
        self.path.exists().then(|| self.path.clone())
    }

    /// Gives each image of `changes` that answer, or none. They are on disk when this returns.
    pub fn answer(&mut self, changes: &BTreeMap<usize, Option<bool>>) -> Result<()> {
        if let Some(index) = changes.keys().find(|&&index| index >= self.images.len()) {
            return Err(Error::Usage(format!("there is no image {index}")));
        }
        self.answers = self.file.change(changes)?;
        Ok(())
    }

    /// The verdicts under the answers so far, with questions about none of the `skipped` images.
    pub fn round(&self, skipped: &BTreeSet<usize>) -> Screening {
        self.examination.screening_without(&self.answers, skipped)
    }

    /// An image as the screen saw it, if there is one at `index`.
    pub fn thumbnail(&self, index: usize) -> Option<Picture> {
        (index < self.images.len()).then(|| self.images.picture(index))
    }

    /// The same image whole and at its own size, if it has a file to itself.
    pub fn picture(&self, index: usize) -> Option<Picture> {
        self.thumbnail(index).map(|small| self.files.picture(index).unwrap_or(small))
    }
}
