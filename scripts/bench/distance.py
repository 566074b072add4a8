"""Times `rwgan distance` beside POT, or measures its elbow on contaminated MNIST.

    python -m scripts.bench.distance speed [--sizes N...] [--curves N...] [--rounds N]
    python -m scripts.bench.distance elbow [--seeds S...] [--mnist SOURCE] [--fashion SOURCE]

Both sides of a timing use one thread and start from the points, and their distances must agree.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import ot

from scripts.runs import Rwgan, table

EPS = 0.1
RADII = [step / 40 for step in range(21)]
"""Those of `--curve`."""


def images(rwgan: Rwgan, source: str, folder: Path) -> Any:
    out = folder / "export.npy"
    rwgan.call("data", "export", source, "--size=28", "--channels=1", f"--out={out}")
    array = np.load(out)
    out.unlink()
    return array


def distance(rwgan: Rwgan, folder: Path, *options: str) -> dict[str, Any]:
    files = [folder / "a.npy", folder / "b.npy"]
    return json.loads(rwgan.call("distance", *files, *options, "--json"))


def problems(digits: Any, size: int) -> Iterator[tuple[str, int, Any, Any]]:
    """A name, an order and two sets, of which the first has 20% outliers."""
    random, outliers = np.random.default_rng(0), size // 5
    a, b = random.permutation(digits)[: 2 * size].reshape(2, size, -1) / 255
    a[:outliers] = random.random((outliers, a.shape[1]))
    yield "digits", 1, a, b
    a, b = random.normal(size=(2, size, 2))
    a[:outliers] += 10
    yield "plane", 2, a, b


def pot(a: Any, b: Any, p: int, radii: list[float]) -> tuple[list[float], float]:
    """The distances, and the seconds spent in the solver."""
    costs, masses = ot.dist(a, b, "euclidean" if p == 1 else "sqeuclidean"), ot.unif(len(a))
    start, distances = time.perf_counter(), []
    for radius in radii:
        moved = min(1 - radius, masses.sum())
        plan = ot.partial.partial_wasserstein(masses, masses, costs, moved, numItermax=10**9)
        distances.append((np.vdot(plan, costs) / moved) ** (1 / p))
    return distances, time.perf_counter() - start


def race(rwgan: Rwgan, folder: Path, p: int, a: Any, b: Any, curve: bool) -> list[float]:
    """The seconds of rwgan's whole process, of POT, and of POT's solver alone."""
    np.save(folder / "a.npy", a)
    np.save(folder / "b.npy", b)
    start = time.perf_counter()
    result = distance(rwgan, folder, f"--p={p}", "--curve" if curve else f"--eps={EPS}")
    middle = time.perf_counter()
    expected, solving = pot(a, b, p, RADII if curve else [EPS])
    end = time.perf_counter()
    found = [point["distance"] for point in result.get("curve", [result])]
    if not np.allclose(found, expected, rtol=1e-9, atol=0):
        sys.exit(f"rwgan found {found}, but POT found {expected}")
    return [middle - start, end - middle, solving]


def speed(args: argparse.Namespace, folder: Path) -> str:
    rwgan, rows = Rwgan(args.rwgan, threads=1), []
    digits = images(rwgan, "mnist-10k", folder)
    for task, sizes, rounds in [("one", args.sizes, args.rounds), ("curve", args.curves, 1)]:
        for size in sizes:
            for name, p, a, b in problems(digits, size):
                times = [race(rwgan, folder, p, a, b, task == "curve") for _ in range(rounds)]
                ours, theirs, solving = map(statistics.median, zip(*times, strict=True))
                seconds = [f"{each:.2f} s" for each in (ours, theirs, solving)]
                rows.append([name, f"{size:,}", task, *seconds, f"{theirs / ours:.1f}"])
    return table(["data", "points", "radii", "rwgan", "POT", "its solver", "ratio"], rows)


def elbow(args: argparse.Namespace, folder: Path) -> str:
    """1,000 images with outliers against 500 other digits."""
    rwgan, rows = Rwgan(args.rwgan), []
    digits, fashion = (images(rwgan, source, folder) for source in (args.mnist, args.fashion))
    noise = np.random.default_rng(0).integers(0, 256, (10_000, 28, 28, 1), np.uint8)
    mixtures = [("none", noise, 0), *(("noise", noise, count) for count in (50, 100, 200, 300))]
    for name, pool, count in [*mixtures, ("Fashion-MNIST", fashion, 200)]:
        results: dict[str, list[str]] = {"": [], "--features=digits": []}
        for seed in args.seeds:
            random = np.random.default_rng([seed, count])
            chosen = random.choice(digits, 1500, replace=False)
            chosen[:count] = random.choice(pool, count, replace=False)
            np.save(folder / "a.npy", chosen[:1000])
            np.save(folder / "b.npy", chosen[1000:])
            for option, elbows in results.items():
                elbows.append(
                    json.dumps(distance(rwgan, folder, "--curve", *option.split())["elbow"])
                )
        rows.append([name, f"{count / 1000}", *map(", ".join, results.values())])
    return table(["outliers", "share", "elbow in pixels", "in digits features"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("benchmark", choices=["speed", "elbow"])
    parser.add_argument("--rwgan", default=Rwgan.binary, help="the binary")
    parser.add_argument("--sizes", nargs="*", type=int, default=[2000, 5000], help="up to 5000")
    parser.add_argument("--curves", nargs="*", type=int, default=[2000], help="sizes for a curve")
    parser.add_argument("--rounds", type=int, default=3, help="of a single radius")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2, 3, 4])
    parser.add_argument("--mnist", default="mnist-10k")
    parser.add_argument("--fashion", default="fashion-mnist")
    args = parser.parse_args()
    if args.rounds < 1 or not all(5 <= size <= 5000 for size in args.sizes + args.curves):
        parser.error("sizes are from 5 to 5000, and rounds at least 1")
    with tempfile.TemporaryDirectory() as folder:
        print({"speed": speed, "elbow": elbow}[args.benchmark](args, Path(folder)))


if __name__ == "__main__":
    main()
