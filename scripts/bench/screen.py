"""Measures `rwgan outliers` beside its peers, in one run. Use an idle machine.

    python -m scripts.bench.screen extraction DATA FASHION --count 256
    python -m scripts.bench.screen tools DATA FASHION --count 600 --fastdup PYTHON

fastdup pins old libraries, so PYTHON is that of an environment of its own. See docs/benchmarks.md.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from cleanlab import Datalab
from PIL import Image

from scripts.bench.fid import Job, race
from scripts.experiments.mixtures import TUNED, Images, Library
from scripts.experiments.screen_accuracy import Result, result_of, screen
from scripts.reference.screen import class_tokens, dinov2, resnet18, stage_means
from scripts.runs import Rwgan, table

# fastdup's own list of outliers, and one less the likeness of each image's nearest neighbour.
FASTDUP = """
import json, os, sys
os.environ["SENTRY_OPT_OUT"] = "1"
import fastdup
images, work, out = sys.argv[1:]
run = fastdup.create(work_dir=work, input_dir=images)
run.run(threshold=0.0, print_summary=False)
nearest = run.similarity().groupby("filename_from")["distance"].max()
found = {"scores": (1 - nearest).to_dict(), "marked": list(run.outliers()["filename_outlier"])}
json.dump(found, open(out, "w"))
"""


def save(images: Images, folder: Path) -> list[Path]:
    folder.mkdir()
    files = [folder / f"{index:06}.png" for index in range(len(images))]
    for image, file in zip(images, files, strict=True):
        Image.fromarray(image).save(file)
    return files


def screen_afresh(rwgan: Rwgan, source: Path) -> list[dict[str, str]]:
    """With an empty cache. The weights are in Hugging Face's, where the peers have put them."""
    os.environ["RWGAN_CACHE"] = tempfile.mkdtemp(dir=source.parent)
    return screen(rwgan, source)


def extraction(args: argparse.Namespace, rwgan: Rwgan, library: Library, folder: Path) -> None:
    """Both networks. rwgan's time is what a run with no cached features takes beyond one with."""
    images = library.images("cats", 98, args.count)
    np.save(source := folder / "images.npy", images)
    pictures = [Image.fromarray(image) for image in images]
    resnet, dino = resnet18(), dinov2()

    def pytorch(batch: int) -> Any:
        return stage_means(resnet, pictures, batch), class_tokens(dino, pictures, batch)

    jobs: dict[str, Job] = {
        "rwgan": lambda: screen_afresh(rwgan, source),
        "cached": lambda: screen(rwgan, source),
    }
    jobs |= {f"PyTorch, batches of {batch}": partial(pytorch, batch) for batch in (8, 32)}
    seconds, _ = race(jobs, args.rounds)
    seconds["rwgan"] -= seconds.pop("cached")
    for name, taken in seconds.items():
        print(f"{name}: {len(images) / taken:.1f} images/s, {taken / seconds['rwgan']:.2f} times")


def tools(args: argparse.Namespace, rwgan: Rwgan, library: Library, folder: Path) -> None:
    """Each tool with its defaults, from PNG files to verdicts. cleanlab is given DINOv2."""
    dino = dinov2()

    def ours(files: list[Path], is_dirt: Any) -> Result:
        return result_of(screen_afresh(rwgan, files[0].parent), is_dirt)

    def cleanlab(files: list[Path], is_dirt: Any) -> Result:
        lab = Datalab({"file": list(map(str, files))}, verbosity=0)
        features = class_tokens(dino, [Image.open(file).copy() for file in files])
        lab.find_issues(features=features, issue_types={"outlier": {}})
        issues = lab.get_issues("outlier")
        return Result(-issues["outlier_score"].values, issues["is_outlier_issue"].values, is_dirt)

    def fastdup(files: list[Path], is_dirt: Any) -> Result:
        work, out = tempfile.mkdtemp(dir=folder), folder / "fastdup.json"
        command = [args.fastdup, "-c", FASTDUP, files[0].parent, work, out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        found = json.loads(out.read_text())
        scores = np.array([found["scores"][str(file)] for file in files])
        return Result(scores, np.isin(list(map(str, files)), found["marked"]), is_dirt)

    contestants: dict[str, Callable[[list[Path], Any], Result]] = {"rwgan": ours}
    contestants |= {"cleanlab": cleanlab} | ({"fastdup": fastdup} if args.fastdup else {})
    rows = []
    for number, mixture in enumerate(TUNED[:6]):
        images, is_dirt, _ = library.mix(mixture)
        files = save(images, folder / str(number))
        for name, tool in contestants.items():
            start = time.perf_counter()
            result = tool(files, is_dirt)
            seconds = f"{time.perf_counter() - start:.0f}"
            what = f"{mixture}, {mixture.share:.0%}"
            rows.append([what, name, f"{result.auroc:.3f}", str(result), seconds])
    print(table(["mixture", "tool", "AUROC", "% found / % lost", "seconds"], rows))


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (extraction, tools)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--fastdup", help="a Python that has fastdup")
    parser.add_argument("--rounds", type=int, default=3)
    Library.add_arguments(parser)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    torch.set_grad_enabled(False)
    rwgan, library = Rwgan.from_arguments(args), Library.from_arguments(args)
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[args.benchmark](args, rwgan, library, Path(folder))


if __name__ == "__main__":
    main()
