//! A process group over MPI.

use std::num::NonZeroUsize;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use rwgan::{Link, ProcessGroup};

use super::{Launch, Place};
use crate::failure::{Failure, Usage};
use crate::terminal;

/// How long another rank holds back its error. Rank 0 usually has the same one, and ends the job.
const LEADER_FIRST: Duration = Duration::from_secs(2);
/// MPI counts in 32 bits.
const MOST_VALUES: usize = 1 << 28;

/// Runs `command` as one of the ranks of a `launch`.
pub fn join(launch: Launch, command: impl FnOnce(&Place) -> Result<u8>) -> Result<u8> {
    // Training moves to a thread of the pool.
    let (universe, threading) =
        mpi::initialize_with_threading(Threading::Serialized).context("cannot start MPI")?;
    ensure!(threading >= Threading::Serialized, "this MPI was built without threads; use another");
    let (world, rank, ranks) = (universe.world(), World.rank(), World.ranks());
    let Launch { variable, copies, rank: stated } = launch;
    let started = copies.map_or(format!("more than {stated}"), |copies| copies.to_string());
    ensure!(
        copies.map_or(ranks > stated, |copies| ranks == copies),
        Usage(format!(
            "by {variable}, the launcher started {started} copies of rwgan, but MPI joined {ranks}; \
             use the mpirun of the MPI that rwgan was built with, or srun with `--mpi=pmix` for \
             Open MPI and `--mpi=pmi2` for MPICH"
        ))
    );
    let host = world.split_shared(world.rank());
    let sharing_host = NonZeroUsize::new(host.size() as usize).expect("it holds this process");
    let place =
        Place { group: ProcessGroup::new(World), on_host: host.rank() as usize, sharing_host };
    if rank > 0 {
        terminal::mute();
    }
    Failure::of_command(|| command(&place)).or_else(|mut failure| {
        if rank > 0 {
            thread::sleep(LEADER_FIRST);
            failure.message.insert_str(0, &format!("rank {rank}: "));
        }
        // The others may be waiting for this one, and finalising would wait for them.
        world.abort(failure.show().into())
    })
}

/// All the processes of the job. MPI ends it if a call fails.
struct World;

impl Link for World {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn ranks(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn sum(&self, values: &[f32]) -> Vec<f32> {
        let mut sums = vec![0.0; values.len()];
        for (values, sums) in values.chunks(MOST_VALUES).zip(sums.chunks_mut(MOST_VALUES)) {
            SimpleCommunicator::world().all_reduce_into(values, sums, SystemOperation::sum());
        }
        sums
    }

    fn broadcast(&self, from: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        let world = SimpleCommunicator::world();
        let (root, mut len) = (world.process_at_rank(from as i32), bytes.len());
        root.broadcast_into(&mut len);
        bytes.resize(len, 0);
        bytes.chunks_mut(MOST_VALUES).for_each(|part| root.broadcast_into(part));
        bytes
    }
}
