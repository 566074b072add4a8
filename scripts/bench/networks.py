"""Times the screen's networks in each precision, beside PyTorch and ONNX Runtime, in turns.

    python -m scripts.bench.networks screen DATA --count 1000
    python -m scripts.bench.networks siglip DATA --count 100

rwgan's time is what `rwgan outliers` takes beyond the same with these features cached, so it
includes resizing. The peers are given prepared tensors. Use an idle machine. To keep all but ONNX
Runtime from AVX-512, set the variables of `HELD_TO_AVX2` in `step.py`.
"""

import argparse
import csv
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from transformers import SiglipVisionModel

from scripts.bench.fid import Job, race
from scripts.experiments import photo_sets
from scripts.reference import siglip
from scripts.reference.screen import dinov2, resnet18
from scripts.runs import Rwgan, table

PRECISIONS = ["f32", "int16"]
KEY_BYTES = 16


class Network(nn.Module):
    def __init__(self, model: nn.Module, side: int, pool: Callable[[Any], Tensor]) -> None:
        super().__init__()
        self.model, self.side, self.pool = model, side, pool
        self.eval()

    def forward(self, images: Tensor) -> Tensor:
        return self.pool(self.model(images))


def networks(name: str) -> list[Network]:
    def pooled(output: Any) -> Tensor:
        return torch.as_tensor(output.pooler_output)

    if name == "siglip":
        return [Network(SiglipVisionModel.from_pretrained(siglip.REPOSITORY), 224, pooled)]
    means = Network(resnet18(), 96, lambda maps: torch.cat([it.mean((2, 3)) for it in maps], 1))
    return [Network(dinov2(), 98, pooled), means]


def peers(name: str, count: int, batch: int, folder: Path) -> dict[str, Job]:
    models = networks(name)
    inputs = [torch.randn(batch, 3, it.side, it.side) for it in models]
    sessions = []
    for number, (model, images) in enumerate(zip(models, inputs, strict=True)):
        file = folder / f"{number}.onnx"
        torch.onnx.export(model, (images,), file, input_names=["images"], verbose=False)
        sessions.append(onnxruntime.InferenceSession(file))

    def pytorch(dtype: torch.dtype) -> Job:
        typed = [it.to(dtype, memory_format=torch.channels_last) for it in networks(name)]
        batches = [it.to(dtype, memory_format=torch.channels_last) for it in inputs]
        return repeated(lambda: [model(x) for model, x in zip(typed, batches, strict=True)])

    def onnx() -> Any:
        return [it.run(None, {"images": x.numpy()}) for it, x in zip(sessions, inputs, strict=True)]

    def repeated(job: Job) -> Job:
        job()
        return lambda: [job() for _ in range(count // batch)]

    jobs = {"PyTorch": pytorch(torch.float32), "ONNX Runtime": repeated(onnx)}
    uses_avx512 = torch.backends.cpu.get_cpu_capability() == "AVX512"
    if uses_avx512 and "avx512_bf16" in Path("/proc/cpuinfo").read_text():
        jobs["PyTorch, bf16"] = pytorch(torch.bfloat16)
    return jobs


def cached_features(folder: Path, width: int) -> NDArray[np.float32]:
    """Ordered by the images' keys. See docs/formats.md."""
    rows: dict[bytes, NDArray[np.float32]] = {}
    for data in map(Path.read_bytes, folder.iterdir()):
        count = len(data) // (KEY_BYTES + 4 * width)
        values = np.frombuffer(data, np.float32, offset=count * KEY_BYTES).reshape(count, width)
        rows |= {data[at * KEY_BYTES : (at + 1) * KEY_BYTES]: it for at, it in enumerate(values)}
    return np.stack([rows[key] for key in sorted(rows)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", choices=["screen", "siglip"])
    parser.add_argument("data", type=Path, help="a folder with flowers-128.zip and mnist/")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--batch", type=int, default=10, help="of the peers")
    parser.add_argument("--rounds", type=int, default=3)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    torch.set_grad_enabled(False)
    rwgan, has_words = Rwgan.from_arguments(args), args.networks == "siglip"
    count = args.count - args.count % args.batch
    photos = photo_sets.load("dirty-flowers", args.data).trained_on()[:count]

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (source := folder / "photos").mkdir()
        for number, (_, image) in enumerate(photos):
            image.save(source / f"{number:05}.png", compress_level=1)

        def screen(precision: str, is_afresh: bool, with_words: bool = has_words) -> list[str]:
            # The weights are in Hugging Face's cache, where the peers have put them.
            os.environ["RWGAN_CACHE"] = str(cache := folder / precision)
            for features in cache.glob("features/*siglip*" if has_words else "features/*"):
                if is_afresh:
                    shutil.rmtree(features)
            out = Path(tempfile.mkdtemp(dir=folder)) / "verdicts.csv"
            words = ["--about=a flower"] if with_words else []
            rwgan.call("outliers", source, f"--out={out}", f"--precision={precision}", *words)
            return [row["outlier"] for row in csv.DictReader(out.read_text().splitlines())]

        jobs = peers(args.networks, count, args.batch, folder)
        for precision in PRECISIONS:
            if has_words:
                screen(precision, is_afresh=True, with_words=False)
            jobs[f"rwgan, {precision}"] = partial(screen, precision, is_afresh=True)
            jobs[precision] = partial(screen, precision, is_afresh=False)
        seconds, verdicts = race(jobs, args.rounds)
        network, width = ("siglip", 768) if has_words else ("dinov2", 384)
        exact, rounded = (
            cached_features(next(folder.glob(f"{it}/features/*{network}*")), width)
            for it in PRECISIONS
        )

    for precision in PRECISIONS:
        seconds[f"rwgan, {precision}"] -= seconds.pop(precision)
    print(table(["", "images/s"], [[name, f"{count / it:.2f}"] for name, it in seconds.items()]))
    cosines = torch.cosine_similarity(*(torch.tensor(it).double() for it in (exact, rounded)))
    marked = np.array([verdicts[it] for it in PRECISIONS]) == "1"
    print(f"lowest cosine {cosines.min():.7f}")
    print(f"marked {marked.sum(1)}, of which {(marked[0] != marked[1]).sum()} in only one")


if __name__ == "__main__":
    main()
