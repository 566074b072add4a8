//! `rwgan report`.

mod chart;
mod page;
mod picture;
mod run;
mod settings;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use rwgan_data::export::NewFile;

use crate::failure::Usage;
use crate::terminal;

/// Compare runs on one self-contained HTML page
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan report runs/plain runs/robust --out report.html")]
pub struct Report {
    /// Run directories, finished or not
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,

    /// The page to write
    #[arg(long, value_name = "FILE.html")]
    out: PathBuf,
}

impl Report {
    pub fn run(self) -> Result<()> {
        let (out, ending) = (self.out.display(), self.out.extension().unwrap_or_default());
        if !["html", "htm"].iter().any(|html| ending.eq_ignore_ascii_case(html)) {
            bail!(Usage(format!("--out is {out}, but a browser needs a name that ends in .html")));
        }
        let runs = run::open_all(&self.runs)?;
        for run in &runs {
            for problem in &run.problems {
                terminal::warning(format!("{}: {problem}", run.files.path().display()));
            }
        }
        let page = page::render(&runs).into_string();
        let mut file = NewFile::create(&self.out)?;
        file.write_all(page.as_bytes()).with_context(|| format!("cannot write {out}"))?;
        file.finish()?;
        Ok(terminal::result(format!("Wrote a report of {} to {out}", page::count(&runs)))?)
    }
}
