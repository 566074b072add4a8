//! Screening before training.

use anyhow::Result;
use indicatif::HumanCount;
use rwgan_data::Mixture;
use rwgan_screen::Screening;
use rwgan_train::device::Found;
use rwgan_train::screening::{LeftOut, screen};
use rwgan_train::{Config, Error, RunDir, Team};

use crate::{options, screening, terminal};

/// A run's data, before and after the screen.
pub struct Screened {
    pub all: Mixture,
    pub kept: Mixture,
    left_out: Option<LeftOut>,
    /// What the run has yet to store. Only rank 0 has it.
    fresh: Option<Screening>,
}

impl Screened {
    /// Rank 0 screens, or reads the run's verdicts, and tells the others.
    pub fn new(
        all: Mixture,
        config: &Config,
        run: &RunDir,
        found: &Found,
        team: &Team,
    ) -> Result<Self> {
        if !config.screen.enabled {
            return Ok(Self { kept: all.clone(), all, left_out: None, fresh: None });
        }
        let mut fresh = None;
        let left_out = team.leaders(|| match LeftOut::read(run)? {
            Some(stored) => Ok(stored),
            None => {
                let screening =
                    screen(config, &options::loader(), &found.device, screening::listener())?;
                LeftOut::new(fresh.insert(screening), &all)
            }
        })?;
        let kept = left_out.remove_from(&all).ok_or_else(|| Error::Incompatible {
            run: run.path().into(),
            difference: "the data is not what was screened when the run began".into(),
        })?;
        left_out.summary().doubts.iter().for_each(terminal::warning);
        Ok(Self { all, kept, left_out: Some(left_out), fresh })
    }

    /// What samples are compared with. Where outliers were injected, the truth is known.
    pub fn for_evaluation(&self) -> &Mixture {
        if self.all.injected() > 0 { &self.all } else { &self.kept }
    }

    /// Puts new verdicts in `run`.
    pub fn store(&self, run: &RunDir, config: &Config) -> Result<()> {
        if let (Some(left_out), Some(screening)) = (&self.left_out, &self.fresh) {
            left_out.save(run, screening, &config.data.source.to_string())?;
        }
        Ok(())
    }

    /// Says what there is to train on, and what was left out and why.
    pub fn describe(&self, run: &RunDir) {
        let count = |count: usize| HumanCount(count as u64);
        let (images, injected) = (count(self.all.len()), self.all.injected());
        terminal::status(match injected {
            0 => format!("Data    {images} images"),
            _ => format!("Data    {images} images, {} of them injected outliers", count(injected)),
        });
        let Some(summary) = self.left_out.as_ref().map(LeftOut::summary) else { return };
        let (share, page) = (screening::share(summary), run.screen_page());
        terminal::status(format!("Screen  left out {share}; see {}", page.display()));
        screening::lines(summary.left_out())
            .for_each(|line| terminal::status(format!("    {line}")));
        if injected > 0 {
            let found = count(injected - self.kept.injected());
            terminal::status(format!("        Those include {found} of the injected outliers."));
        }
    }

    /// What was left out, in a few words, if there was a screen.
    pub fn share(&self) -> Option<String> {
        Some(screening::share(self.left_out.as_ref()?.summary()))
    }
}
