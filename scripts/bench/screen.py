"""Measures `rwgan outliers` beside cleanlab, in one run. Use an idle machine.

    python -m scripts.bench.screen DATA FASHION --count 400

See docs/benchmarks.md.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import torch
from cleanlab import Datalab
from PIL import Image

from scripts.experiments.mixtures import TUNED, Images, Library
from scripts.experiments.screen_accuracy import Result, result_of, screen
from scripts.reference.screen import class_tokens, dinov2
from scripts.runs import Rwgan, table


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


def tools(rwgan: Rwgan, library: Library, folder: Path) -> None:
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

    contestants = {"rwgan": ours, "cleanlab": cleanlab}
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
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    Library.add_arguments(parser)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    torch.set_grad_enabled(False)
    rwgan, library = Rwgan.from_arguments(args), Library.from_arguments(args)
    with tempfile.TemporaryDirectory() as folder:
        tools(rwgan, library, Path(folder))


if __name__ == "__main__":
    main()
