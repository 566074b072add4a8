"""Recomputes the transport crate's reference distances with SciPy's HiGHS, and fails on a mismatch.

python -m scripts.checks.transport_cases
"""

import argparse
import json
import sys
from bisect import bisect_left
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

CASES = Path(__file__).parents[2] / "crates/transport/tests/fixtures/robust-distance.jsonl"


def least_cost(case: dict[str, Any], costs: Any) -> float:
    """The linear program of the definition, with one variable for each pair."""
    n, m = costs.shape
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    capacities = [
        np.array(case[f"weights_{side}"]) / sum(case[f"weights_{side}"]) / (1 - case[f"eps_{side}"])
        for side in "ab"
    ]
    return linprog(costs.ravel(), sums, np.concatenate(capacities), np.ones((1, n * m)), [1]).fun


def distance(case: dict[str, Any]) -> float:
    lengths = cdist(case["a"], case["b"])
    if case["p"] != "inf":
        return least_cost(case, lengths ** case["p"]) ** (1 / case["p"])
    limits = np.unique(lengths).tolist()
    return limits[bisect_left(limits, True, key=lambda at: least_cost(case, lengths > at) < 1e-9)]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cases = [json.loads(line) for line in CASES.read_text().splitlines()]
    worst = max(abs(distance(case) - case["distance"]) for case in cases)
    print(f"{len(cases)} cases, largest difference {worst:.1e}")
    sys.exit(worst > 1e-9)


if __name__ == "__main__":
    main()
