#!/usr/bin/env python3
"""Compares the nodes, pivots and counted work of some models with those recorded in `counts.csv`.

A run with one thread repeats exactly, so any difference comes from the code, or from another platform's elementary
functions. The exit code is 1 if the work has grown by more than a tenth in geometric mean, or with `--exact`, if any
count differs.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

RECORD = Path(__file__).resolve().parent / "counts.csv"
NODE_LIMIT = 5000
MOST_GROWTH = 1.1
SHIFT = 100_000  # units of work, about a millisecond, so that tiny models do not rule the mean


class Counts(NamedTuple):
    nodes: int
    pivots: int
    work: int


def measure(optlang: str, model: Path) -> Counts:
    command = [optlang, "run", str(model), "--json", "--quiet", "--stats", f"--node-limit={NODE_LIMIT}"]
    result = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    effects = {entry["name"]: entry["effect"] for entry in result["statistics"]}
    return Counts(result["nodes"], effects.get("simplex", 0), effects.get("counted work", 0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.mod for each model of the record")
    parser.add_argument("--optlang", default="target/release/optlang")
    parser.add_argument("--exact", action="store_true", help="for a change that is meant to change nothing")
    parser.add_argument("--record", action="store_true", help="replace the recorded counts")
    options = parser.parse_args()
    with RECORD.open(newline="") as file:
        recorded = {name: Counts(*map(int, counts)) for name, *counts in list(csv.reader(file))[1:]}
    measured = {name: measure(options.optlang, options.folder / f"{name}.mod") for name in recorded}
    changed = [name for name in recorded if measured[name] != recorded[name]]
    for name in changed:
        print(
            f"{name:30}", *(f"{old:>10} to {new:<10}" for old, new in zip(recorded[name], measured[name], strict=True))
        )
    growth = statistics.geometric_mean(
        (measured[name].work + SHIFT) / (recorded[name].work + SHIFT) for name in recorded
    )
    print(f"{len(changed)} of {len(recorded)} differ; the work is {growth:.3f} times the record's")
    if options.record:
        with RECORD.open("w", newline="") as file:
            rows = ([name, *counts] for name, counts in measured.items())
            csv.writer(file, lineterminator="\n").writerows([["model", *Counts._fields], *rows])
        return 0
    return 1 if growth > MOST_GROWTH or (options.exact and changed) else 0


if __name__ == "__main__":
    sys.exit(main())
