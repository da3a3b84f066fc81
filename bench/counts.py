#!/usr/bin/env python3
"""Compares the nodes, pivots and counted work of two builds on a folder of models.

A run with one thread repeats exactly, so any difference comes from the code. The exit code is 1 if a count differs.
"""

import argparse
import json
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

SHIFT = 100_000  # units of work, about a millisecond, so that tiny models do not rule the mean
SUFFIXES = {".mod", ".mdl", ".nl", ".mps", ".lp"}


class Counts(NamedTuple):
    nodes: int
    pivots: int
    work: int


def measure(optlang: str, model: Path, node_limit: int) -> Counts:
    command = [optlang, "run", str(model), "--json", "--quiet", "--stats", f"--node-limit={node_limit}"]
    result = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    effects = {entry["name"]: entry["effect"] for entry in result.get("statistics", [])}
    return Counts(result["nodes"], effects.get("simplex", 0), effects.get("counted work", 0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", help="the earlier binary")
    parser.add_argument("after", help="the later one")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--node-limit", type=int, default=200)
    options = parser.parse_args()
    models = sorted(path for path in options.folder.iterdir() if path.suffix in SUFFIXES)

    def counts_of(binary: str) -> list[Counts]:
        return [measure(binary, model, options.node_limit) for model in models]

    with ThreadPoolExecutor() as pool:
        before, after = pool.map(counts_of, [options.before, options.after])
    changed = [(model, old, new) for model, old, new in zip(models, before, after, strict=True) if old != new]
    for model, old, new in changed:
        print(f"{model.stem:30}", *(f"{one:>10} to {other:<10}" for one, other in zip(old, new, strict=True)))
    ratios = ((new.work + SHIFT) / (old.work + SHIFT) for old, new in zip(before, after, strict=True))
    print(f"{len(changed)} of {len(models)} differ; the work is {statistics.geometric_mean(ratios):.3f} times as much")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
