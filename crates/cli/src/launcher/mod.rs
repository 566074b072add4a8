//! Joins the other copies of rwgan that `mpirun` or `srun` started.

#[cfg(feature = "mpi")]
mod world;

use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::{env, thread};

use anyhow::Result;
use rwgan_train::ProcessGroup;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

/// Where launchers say how many copies they started: Open MPI, MPICH and its kin, and Slurm.
/// `SLURM_NTASKS` is not one, because a batch script has it too.
const COPIES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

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
        let allowed = thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let cpus = RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing());
        (System::new_with_specifics(cpus).cpus().len() / self.sharing_host).clamp(1, allowed)
    }
}

/// Runs `command` in this process's place. If it fails, the whole job ends.
pub fn join(command: impl FnOnce(&Place) -> Result<ExitCode>) -> Result<ExitCode> {
    let stated = |variable| Some((variable, env::var(variable).ok()?.parse::<usize>().ok()?));
    match COPIES.into_iter().find_map(stated) {
        None | Some((_, 0 | 1)) => command(&Place::alone()),
        #[cfg(feature = "mpi")]
        Some((_, copies)) => world::join(copies, command),
        #[cfg(not(feature = "mpi"))]
        Some((variable, copies)) => anyhow::bail!(crate::failure::Usage(format!(
            "a launcher started {copies} copies of rwgan, but this build has no MPI support; \
             build it with `--features mpi`, or to run them apart, unset {variable} and give each \
             its own --out"
        ))),
    }
}
