"""Checks the event files of a run that is killed and resumed, with TensorBoard's own reader.

python -m scripts.checks.event_files target/debug/rwgan
python -m scripts.checks.event_files --fixture crates/train/tests/fixtures/events.bin
"""

import argparse
import io
import json
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from tensorboard.backend.event_processing.plugin_event_accumulator import EventAccumulator
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

CONFIG = """
data = { source = "images.npy", size = 4 }
contamination = { source = "uniform-noise", fraction = 0.2 }
model = { latent = 3, width = 2 }
evaluation = { features = "digits", every = 50, count = 4 }
train = { batch_size = 6, log_every = 4, sample_every = 15, checkpoint_every = 1000 }
"""
SCALARS = {
    "train": ["critic_loss", "generator_loss", "penalty", "distance", "images_per_second"],
    "evaluation": ["fid", "outlier_share"],
}


def write_fixture(path: Path) -> None:
    """The events that the Rust encoder's test builds, as TensorBoard encodes them."""
    losses = [
        Summary.Value(tag="zero", simple_value=0),
        Summary.Value(tag="loss", simple_value=-1.25),
    ]
    image = Summary.Image(height=2, width=3, encoded_image_string=struct.pack(">16xII", 3, 2))
    grid = Summary.Value(tag="samples", image=image)
    with path.open("wb") as file:
        for event in [
            Event(wall_time=1.5, file_version="brain.Event:2"),
            Event(wall_time=1.5, session_log=SessionLog(status=SessionLog.START)),
            Event(wall_time=2.5, step=300, summary=Summary(value=losses)),
            Event(wall_time=3.5, step=1 << 40, summary=Summary(value=[grid])),
        ]:
            RecordWriter(file).write(event.SerializeToString())


def reader(run: Path) -> EventAccumulator:
    """What the TensorBoard server reads a run with, set to keep every point."""
    everything = {"scalars": 0, "images": 0}
    return EventAccumulator(str(run / "tensorboard"), tensor_size_guidance=everything)


def check(board: EventAccumulator, run: Path) -> None:
    """Checks that `board` shows each line of the log and each grid up to the last line, once."""
    board.Reload()
    log = [json.loads(line) for line in (run / "metrics.jsonl").read_text().splitlines()]
    for group, fields in SCALARS.items():
        for field in fields:
            events = board.Tensors(f"{group}/{field}")
            shown = [(event.step, event.tensor_proto.float_val[0]) for event in events]
            logged = [(line["step"], np.float32(line[field])) for line in log if field in line]
            assert shown == logged, f"{field}: TensorBoard has {shown}, the log has {logged}"

    grids = {int(path.stem.removeprefix("step-")): path for path in run.glob("samples/*.png")}
    events = board.Tensors("samples")
    steps = sorted(step for step in grids if step <= log[-1]["step"])
    assert [event.step for event in events] == steps, f"the grids are not those of {steps}"
    for event in events:
        width, height, png = event.tensor_proto.string_val
        assert png == grids[event.step].read_bytes(), f"the grid of step {event.step} differs"
        assert Image.open(io.BytesIO(png)).size == (int(width), int(height))


def check_runs(rwgan: Path, folder: Path) -> None:
    images = np.random.default_rng(0).integers(0, 256, (20, 8, 8, 1), np.uint8)
    np.save(folder / "images.npy", images)
    (folder / "tiny.toml").write_text(CONFIG)
    run = folder / "run"

    def train(steps: int) -> subprocess.Popen[bytes]:
        command = f"train tiny.toml --out run --resume --device cpu --set train.steps={steps}"
        return subprocess.Popen([rwgan, *command.split()], cwd=folder, stdout=subprocess.DEVNULL)

    assert train(62).wait() == 0
    running = reader(run)
    check(running, run)
    first_time = running.Tensors("train/penalty")[0].wall_time

    # Killed well past its checkpoint of step 62, and torn as a power cut would leave it.
    process = train(1_000_000)
    while process.poll() is None and not (run / "samples/step-00000135.png").exists():
        time.sleep(0.005)
    process.kill()
    process.wait()
    assert running.Reload().Tensors("train/penalty")[-1].step > 130
    events = max((run / "tensorboard").iterdir())
    events.write_bytes(events.read_bytes()[:-5])

    assert train(101).wait() == 0
    for board in running, reader(run):
        check(board, run)
        assert board.Tensors("train/penalty")[0].wall_time == first_time
    print("A running TensorBoard and a new one both show exactly the log and the grids.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="the rwgan binary, or the fixture to write")
    parser.add_argument("--fixture", action="store_true")
    arguments = parser.parse_args()
    if arguments.fixture:
        write_fixture(arguments.path)
    else:
        with tempfile.TemporaryDirectory() as folder:
            check_runs(arguments.path.resolve(), Path(folder))


if __name__ == "__main__":
    main()
