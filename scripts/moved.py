"""Keeps the earlier names of the scripts working. Each of them is a link to this file."""

import os
import sys
from pathlib import Path

MODULES = {
    "bench_distance.py": "scripts.bench.distance",
    "bench_fid.py": "scripts.bench.fid",
    "bench_import.py": "scripts.bench.importing",
    "bench_step.py": "scripts.bench.step",
    "check_tensorboard.py": "scripts.checks.event_files",
    "compare.py": "scripts.experiments.compare",
    "metrics_fixtures.py": "scripts.fixtures.metrics",
    "paper.py": "scripts.experiments.paper",
    "parity_fixtures.py": "scripts.fixtures.parity",
    "robustness.py": "scripts.experiments.robustness",
    "train_digits.py": "scripts.fixtures.train_digits",
    "transport_cases.py": "scripts.checks.transport_cases",
}

if __name__ == "__main__":
    module = MODULES.get(Path(sys.argv[0]).name) or sys.exit(__doc__)
    paths = [str(Path(__file__).resolve().parents[1]), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    os.execv(sys.executable, [sys.executable, "-m", module, *sys.argv[1:]])
