"""Times a round of ten answers, in `rwgan review` and as a whole `rwgan outliers --answers`.

    python -m scripts.bench.rounds SOURCE

The features are computed first, if the cache lacks them. Use an idle machine.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from scripts.review import review
from scripts.runs import Rwgan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, seconds = Rwgan.from_arguments(args), []

    with tempfile.TemporaryDirectory() as folder:
        with review(rwgan, args.source, answers := Path(folder) / "answers.csv") as served:
            count, last = len(served.names()), served.round()
            for _ in range(10):
                start = time.perf_counter()
                served.answer({image: image < count / 5 for image in last["questions"]})
                last = served.round()
                seconds.append(time.perf_counter() - start)
        start = time.perf_counter()
        rwgan.call("outliers", args.source, f"--answers={answers}", f"--out={folder}/table.csv")
        whole = time.perf_counter() - start
    print(
        f"{count:,} images: a round {statistics.median(seconds):.2f} s, the command {whole:.1f} s"
    )


if __name__ == "__main__":
    main()
