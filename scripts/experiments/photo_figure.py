"""Makes the README's pictures of flowers, and the list of their photographers.

python -m scripts.experiments.photos runs/photos DATA --only flowers-int16
python -m scripts.experiments.photo_figure runs/photos/flowers-int16-2 DATA docs/images
"""

import argparse
import csv
import zipfile
from pathlib import Path

import numpy as np
from PIL import Image

from scripts.experiments import photo_sets
from scripts.experiments.photo_metrics import Pixels

COLUMNS = 5
SHOWN = COLUMNS * COLUMNS
CREDITS = """# The flower photos

The flowers are TensorFlow's collection of 3,670 Flickr photos, under
[CC BY 2.0](https://creativecommons.org/licenses/by/2.0/). The `LICENSE.txt` of
[that collection](https://www.tensorflow.org/datasets/catalog/tf_flowers) names every photographer.
The generator behind `flowers-samples.png` was trained on them. The photos below appear, cropped and
reduced, in `flowers-data.png` and `flowers-left-out.png`.

"""


def save_grid(images: Pixels, file: Path) -> None:
    rows = [np.hstack(list(row)) for row in np.split(images[:SHOWN], COLUMNS)]
    Image.fromarray(np.vstack(rows)).save(file, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ["run", "data", "out"]:
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    photos = photo_sets.load("dirty-flowers", args.data).trained_on()
    with (args.run / "screen.csv").open() as table:
        marked = [row["name"] for row in csv.DictReader(table) if row["outlier"] == "1"]
    left_out = [photos[int(Path(name).stem)] for name in sorted(marked)]
    # Digits and noise are nearly all of it, so the collection's own photos get the first two rows.
    own = [photo for photo in left_out if "/" in photo[0]][: 2 * COLUMNS]
    added = [photo for photo in left_out if "/" not in photo[0]]
    panels = {"data": photos[:SHOWN], "left-out": [*own, *added][:SHOWN]}

    samples = np.load(args.run / "samples.npy")
    save_grid(samples, args.out / "flowers-samples.png")
    for name, shown in panels.items():
        save_grid(photo_sets.pixels(shown, samples.shape[1]), args.out / f"flowers-{name}.png")

    with zipfile.ZipFile(args.data / "flowers-128.zip") as archive:
        lines = archive.read("LICENSE.txt").decode().splitlines()
    credit = dict(line.split(" CC-BY by ") for line in lines if " CC-BY by " in line)
    names = {name for shown in panels.values() for name, _ in shown if name in credit}
    listed = "".join(sorted(f"- {credit[name]}\n" for name in names))
    (args.out / "flowers.md").write_text(CREDITS + listed)


if __name__ == "__main__":
    main()
