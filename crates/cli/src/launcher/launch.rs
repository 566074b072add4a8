//! What the environment says about how this process was started.

use std::{env, process};

/// Where launchers say how many copies they started: Open MPI, MPICH and its kin, and Slurm.
/// `SLURM_NTASKS` is not one, because a batch script has it too.
const COPIES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
/// Where others say only which copy this is: PMIx, PMI over a port, and HPE's PALS.
const RANK: [&str; 4] = ["PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID"];
/// The step in which `salloc` runs its shell.
const INTERACTIVE_STEP: usize = 0xffff_fffa;

/// A launcher's word that there may be other copies.
pub struct Launch {
    /// The variable that says so.
    pub variable: &'static str,
    pub copies: Option<usize>,
    /// Which copy this is, or 0 if that is not stated.
    pub rank: usize,
}

impl Launch {
    pub fn detect() -> Option<Self> {
        if is_typed_into_slurm_shell() {
            return None;
        }
        let stated = |variable| Some((variable, number(variable)?));
        match (COPIES.into_iter().find_map(stated), RANK.into_iter().find_map(stated)) {
            (Some((variable, copies @ 2..)), _) => {
                Some(Self { variable, copies: Some(copies), rank: 0 })
            }
            (Some(_), _) => None,
            (None, Some((variable, rank))) => Some(Self { variable, copies: None, rank }),
            (None, None) if is_set("PMI_PORT") => {
                Some(Self { variable: "PMI_PORT", copies: None, rank: 0 })
            }
            (None, None) => None,
        }
    }
}

/// An `srun --pty` shell is a task of a step, and hands that step's variables to every command.
fn is_typed_into_slurm_shell() -> bool {
    let is_in_shell = is_set("SLURM_PTY_PORT") || number("SLURM_STEP_ID") == Some(INTERACTIVE_STEP);
    let is_task = number("SLURM_TASK_PID") == Some(process::id() as usize);
    let has_own_launcher = ["OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"].into_iter().any(is_set);
    is_in_shell && !is_task && !has_own_launcher
}

pub fn number(variable: &str) -> Option<usize> {
    env::var(variable).ok()?.parse().ok()
}

fn is_set(variable: &str) -> bool {
    env::var_os(variable).is_some()
}
