//! Records each kind of step once, and from then on replays it with new inputs.

use std::collections::HashMap;
use std::iter::zip;

use burn::tensor::{Device, Tensor};
use rwgan_kernels::gpu::{Recording, Switch};
use rwgan_kernels::{Packed, concatenate};

use super::batch::Drawn;
use super::schedule::Schedule;
use super::{Gan, Losses};
use crate::device::transfer::{read, upload};
use crate::error::{Error, Result};

/// How often a step is tried before it goes unrecorded.
const ATTEMPTS: usize = 4;

/// Which inputs a step has, each by its place in a list. Steps of one kind launch the same kernels.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Kind(Drawn<usize>, Schedule<usize>);

/// The recordings of one [`Gan`], whose state must not be replaced while they are in use.
#[derive(Default)]
pub(super) struct Replays {
    known: HashMap<Kind, Replay>,
    /// The objective's share, which is part of each recording.
    eps: f64,
}

struct Replay {
    recording: Recording,
    inputs: Packed,
    losses: Losses,
}

impl Replays {
    /// Takes a step. With its losses comes the reason, if it could not be replayed.
    pub(super) fn step(
        &mut self,
        gan: &mut Gan,
        drawn: Drawn<Vec<f32>>,
        schedule: Schedule<Vec<f32>>,
    ) -> Result<(Losses, Option<String>)> {
        if self.eps != gan.objective.settings.eps {
            *self = Self { known: HashMap::new(), eps: gan.objective.settings.eps };
        }
        let mut values = Vec::new();
        let place = &mut |part| {
            values.push(part);
            values.len() - 1
        };
        let kind = Kind(drawn.map(place), schedule.map(place));
        if let Some(replay) = self.known.get_mut(&kind) {
            return Ok((replay.run(values).map_err(Error::Device)?, None));
        }

        let device = &gan.device();
        let inputs = || Packed::from_iter(values.iter().map(|part| upload(part.clone(), device)));
        let before = Snapshot::of(gan);
        // This compiles and proves the kernels, which may change the choice of some.
        read(kind.step(gan, &inputs()).score)?;
        match Replay::record(gan, &kind, inputs(), &values, &before, device) {
            Ok((replay, losses)) => {
                self.known.insert(kind, replay);
                Ok((losses, None))
            }
            Err(why) => {
                self.known.clear();
                before.restore(gan);
                Ok((kind.step(gan, &inputs()), Some(why)))
            }
        }
    }
}

impl Kind {
    fn step(&self, gan: &mut Gan, inputs: &[Tensor<1>]) -> Losses {
        let (Self(drawn, schedule), input) =
            (self.clone(), &mut |place: usize| inputs[place].clone());
        gan.update(drawn.map(input).into_batch(), schedule.map(input))
    }
}

impl Replay {
    /// Takes the step plainly, records it, and takes it again as a replay, which must give the same bits.
    fn record(
        gan: &mut Gan,
        kind: &Kind,
        mut inputs: Packed,
        values: &[Vec<f32>],
        before: &Snapshot,
        device: &Device,
    ) -> Result<(Self, Losses), String> {
        let mut expected = None;
        let mut record = |attempt| {
            before.restore(gan);
            Recording::new(device, attempt, || {
                let losses = kind.step(gan, &inputs);
                expected.get_or_insert_with(|| bits(gan, &losses));
                losses
            })
        };
        let first = record(0);
        let (recording, losses) = (1..ATTEMPTS)
            .fold(first, |result, attempt| result.or_else(|_| record(attempt)))
            .map_err(|why| format!("a step could not be recorded ({why})"))?;

        before.restore(gan);
        // The replay must get its inputs as every later one will.
        inputs.write(values.iter().map(|part| vec![0.0; part.len()]).collect());
        let mut replay = Self { recording, inputs, losses };
        let losses = replay.run(values.to_vec())?;
        match expected == Some(bits(gan, &losses)) {
            true => Ok((replay, losses)),
            false => Err("a replayed step differed from a plain one".into()),
        }
    }

    fn run(&mut self, values: Vec<Vec<f32>>) -> Result<Losses, String> {
        if !Switch::WrongReplay.is_on() {
            self.inputs.write(values);
        }
        self.recording.replay()?;
        // The next replay overwrites its own.
        Ok(Losses::from_list(&Packed::from(self.losses.to_list())))
    }
}

/// A copy of all that a step changes.
struct Snapshot(Vec<Packed>);

impl Snapshot {
    fn of(gan: &mut Gan) -> Self {
        Self(gan.state().map(|list| list.clone()).collect())
    }

    fn restore(&self, gan: &mut Gan) {
        zip(gan.state(), &self.0).for_each(|(list, saved)| list.assign(saved));
    }
}

/// Those of the state and the `losses`. As bits, a NaN equals itself.
fn bits(gan: &mut Gan, losses: &Losses) -> Result<Vec<Vec<u32>>, String> {
    let runs = gan.state().flat_map(|list| list.runs()).chain([concatenate(losses.to_list(), 0)]);
    runs.map(|run| rwgan_kernels::read(run).map(bytemuck::cast_vec)).collect()
}
