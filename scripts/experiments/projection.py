"""Projects a model's own samples, held-out photos and damaged ones, and draws the pairs.

    python -m scripts.experiments.projection runs/projection MODEL DATA --subject flowers

MODEL has been trained on that subject by `photos.py` or `fine_tuning.py`, and DATA is as for those.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

from scripts.experiments import photo_metrics as metrics
from scripts.experiments import photo_sets
from scripts.experiments.photo_metrics import Pixels
from scripts.experiments.photos import SIDE_COUNT
from scripts.runs import Rwgan, table


def damaged(images: Pixels, seed: int) -> Pixels:
    """With a white square of a third of the side, and a twentieth of the pixels replaced."""
    random, copies, side = np.random.default_rng(seed), images.copy(), images.shape[1] // 3
    for image in copies:
        top, left = random.integers(2 * side, size=2)
        image[top : top + side, left : left + side] = 255
    specks = random.random(images.shape[:3]) < 0.05
    copies[specks] = random.integers(256, size=(specks.sum(), 3))
    return copies


def likenesses(rwgan: Rwgan, model: Path, images: Pixels, stem: Path, *options: str) -> Pixels:
    source, latents, out = (Path(f"{stem}{end}.npy") for end in ("-images", "", "-likenesses"))
    if not out.exists():
        np.save(source, images)
        rwgan.call("project", model, source, f"--out={latents}", *options)
        rwgan.call("sample", model, f"--from-latents={latents}", f"--out={out}")
    return np.asarray(np.load(out), np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the results")
    parser.add_argument("model", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--subject", default="cats")
    parser.add_argument("--count", type=int, default=16)
    parser.add_argument("--seed", type=int, default=2, help="1 chose the settings")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, folder = Rwgan.from_arguments(args), args.folder / str(args.seed)

    if not (file := folder / "samples.npy").exists():
        rwgan.call(
            "sample", args.model, f"--count={args.count}", f"--seed={args.seed}", f"--out={file}"
        )
    own = np.load(file)
    held_out = photo_sets.load(args.subject, args.data).held_out[(args.seed - 1) * SIDE_COUNT :]
    unseen = photo_sets.pixels(held_out[: args.count], own.shape[1])
    cases = {
        "own": (own, own),
        "own-damaged": (damaged(own, args.seed), own),
        "held-out": (unseen, unseen),
        "held-out-damaged": (damaged(unseen, args.seed), unseen),
    }
    rows, strips = [], []
    for name, (images, clean) in cases.items():
        start = likenesses(rwgan, args.model, images, folder / f"{name}-start", "--steps=0")
        end = likenesses(rwgan, args.model, images, folder / name)
        strips += [np.hstack(list(images)), np.hstack(list(end))]
        cells = []
        for found in (start, end):
            errors = np.abs(found.astype(int) - clean).mean((1, 2, 3))
            a, b = (
                metrics.features(it, metrics.dinov2, args.folder / "features")
                for it in (found, clean)
            )
            cells += [f"{np.median(errors):.1f} (at most {errors.max():.1f})"]
            cells += [f"{np.median(np.linalg.norm(a - b, axis=1)):.1f}"]
        rows.append([name, *cells])
    Image.fromarray(np.vstack(strips)).save(folder / "pairs.png")
    print(table(["images", "levels at the start", "DINOv2", "levels at the end", "DINOv2"], rows))


if __name__ == "__main__":
    main()
