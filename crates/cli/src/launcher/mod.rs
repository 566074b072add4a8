//! Joins the other copies of rwgan that `mpirun` or `srun` started.

mod launch;
#[cfg(feature = "mpi")]
mod world;

use std::num::NonZeroUsize;
use std::thread;

use anyhow::Result;
use rwgan::ProcessGroup;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use self::launch::Launch;
use crate::terminal;

/// This process's place in a job.
pub struct Place {
    pub group: ProcessGroup,
    /// Its number among the processes on its host.
    pub on_host: usize,
    /// How many those are.
    sharing_host: NonZeroUsize,
}

impl Place {
    /// The place of a process that works alone.
    pub fn alone() -> Self {
        Self { group: ProcessGroup::default(), on_host: 0, sharing_host: NonZeroUsize::MIN }
    }

    /// Its part of the host's cores, or 0 to leave the choice to rayon.
    pub fn threads(&self) -> usize {
        if self.sharing_host == NonZeroUsize::MIN {
            return 0;
        }
        // The launcher may have bound it to a few cores already.
        (host_cores() / self.sharing_host).clamp(1, allowed_cores())
    }

    /// Warns if `mpirun` has bound this process to one core, when more would fall to it.
    pub fn check_binding(&self) {
        let (allowed, share) = (allowed_cores(), host_cores() / self.sharing_host);
        // A core may have two hardware threads.
        if launch::number("OMPI_COMM_WORLD_SIZE").is_some() && allowed <= 2 && allowed < share {
            terminal::warning(format!(
                "this rank may use {allowed} of its {share} CPU threads; pass `--bind-to none` to \
                 mpirun"
            ));
        }
    }
}

fn allowed_cores() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

fn host_cores() -> usize {
    let cpus = RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing());
    System::new_with_specifics(cpus).cpus().len()
}

/// Runs `command` in this process's place. If it fails, the whole job ends.
pub fn join(command: impl FnOnce(&Place) -> Result<u8>) -> Result<u8> {
    match Launch::detect() {
        None => command(&Place::alone()),
        #[cfg(feature = "mpi")]
        Some(launch) => world::join(launch, command),
        #[cfg(not(feature = "mpi"))]
        Some(launch) => check_alone(launch).and_then(|()| command(&Place::alone())),
    }
}

/// Refuses to be one of several copies, which would all write one run.
#[cfg(not(feature = "mpi"))]
fn check_alone(Launch { variable, copies, rank }: Launch) -> Result<()> {
    if copies.is_none() && rank == 0 {
        terminal::warning(format!(
            "{variable} shows a launcher, but this build has no MPI support; it trains alone"
        ));
        return Ok(());
    }
    let copies = copies.map_or("several".into(), |copies| copies.to_string());
    anyhow::bail!(crate::failure::Usage(format!(
        "a launcher started {copies} copies of rwgan, but this build has no MPI support; build it \
         with `--features mpi`, or to run them apart, unset {variable} and give each its own --out"
    )))
}
