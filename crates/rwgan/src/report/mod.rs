//! One page that says which run is better.

mod chart;
mod page;
mod picture;
mod run;
mod settings;
mod verdict;

use std::path::PathBuf;

use rwgan_base::NewFile;
use rwgan_train::{Error, Result};

use self::verdict::Verdict;
use crate::outputs::{check_outputs, is_page};
use crate::{Compare, Context};

/// The settings of `rwgan report`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The runs, finished or not, and how to compare them.
    pub compare: Compare,
    /// The page to write, which needs no other file.
    pub out: PathBuf,
}

impl Report {
    /// Reports on the runs of `compare`.
    pub fn new(compare: Compare, out: impl Into<PathBuf>) -> Self {
        Self { compare, out: out.into() }
    }

    /// Writes the page, and returns how many different runs are on it. It only reads those, so
    /// they may be training.
    pub fn run(&self, context: &Context) -> Result<usize> {
        if !is_page(&self.out) {
            let out = self.out.display();
            return Err(Error::Usage(format!(
                "--out is {out}, but a browser needs a name that ends in .html"
            )));
        }
        let runs = run::open_all(&self.compare.runs)?;
        for run in &runs {
            for problem in &run.problems {
                context.monitor.warn(format!("{}: {problem}", run.files.path().display()));
            }
        }
        check_outputs(&[("--out", &self.out)])?;
        let distinct = runs.iter().map(|run| run.files.path().into()).collect();
        let verdict =
            Verdict::of(&runs, &Compare { runs: distinct, ..self.compare.clone() }, context)?;
        NewFile::save(&self.out, page::render(&runs, &verdict, &context.monitor).as_bytes())?;
        Ok(runs.len())
    }
}
