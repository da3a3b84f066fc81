#!/usr/bin/env python3
"""Runs each model of a folder with one thread and with several, and reports the speed-up and the peak memory.

The mean is over the models that one thread proves, in more than a second. The exit code is 1 if two proofs disagree.
"""

import argparse
import json
import math
import os
import re
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    optimum: float | None
    seconds: float
    nodes: int
    megabytes: float

    def __str__(self) -> str:
        status = "open" if self.optimum is None else "optimal"
        return f"{status:8}{self.seconds:7.2f} s {self.nodes:8} nodes {self.megabytes:5.0f} MB"


def run(optlang: str, model: Path, limit: float, threads: int) -> Run:
    command = [optlang, "run", str(model), "--json", "--quiet", f"--time-limit={limit}", f"--threads={threads}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        result = json.load(process.stdout)
        kilobytes = os.wait4(process.pid, 0)[2].ru_maxrss
    optimum = result["objective"] if result["status"] == "optimal" else None
    return Run(optimum, result["seconds"], result["nodes"], kilobytes / 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--optlang", default="target/release/optlang")
    parser.add_argument("--limit", type=float, default=20, help="seconds for each run")
    parser.add_argument("--only", default="", help="a regular expression over model names")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    speedups, disagreements = [], 0
    for model in sorted(model for model in options.folder.glob("*.mod") if re.search(options.only, model.stem)):
        one = run(options.optlang, model, options.limit, 1)
        line = f"{model.stem:30}{one}"
        if one.optimum is not None and one.seconds > 1:
            several = run(options.optlang, model, options.limit, options.threads)
            speedups.append(one.seconds / several.seconds)
            line += f" | {several} | {speedups[-1]:.2f}"
            if several.optimum is not None and not math.isclose(
                one.optimum, several.optimum, rel_tol=2e-4, abs_tol=2e-6
            ):
                disagreements += 1
                line += "  DISAGREES"
        print(line, flush=True)
    if speedups:
        print(f"{statistics.geometric_mean(speedups):.2f} times as fast, in geometric mean of {len(speedups)}")
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main())
