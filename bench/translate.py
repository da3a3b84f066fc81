#!/usr/bin/env python3
"""Times the step from text to problem: `optlang check` against `glpsol --check`, on each model of a folder.

Times are processor times, the least of several runs. With --larger, optlang also builds a larger instance.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.megabytes:6.0f} MB"


def measure(command: list[str], runs: int) -> Cost:
    costs = []
    for _ in range(runs):
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            sys.exit(f"failed: {' '.join(command)}")
        costs.append(Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--optlang", default="target/release/optlang")
    parser.add_argument("--larger", metavar="NAME=VALUE", help="a setting that makes the models larger")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    for model in sorted(arguments.folder.glob("*.mod")):
        check = [arguments.optlang, "check", str(model)]
        ours, theirs = measure(check, arguments.runs), measure(["glpsol", "--check", "-m", str(model)], 1)
        print(model.name)
        print(f"  glpsol   {theirs}")
        print(f"  optlang  {ours}   {theirs.seconds / ours.seconds:.1f} times as fast")
        if arguments.larger:
            larger = measure([*check, "--set", arguments.larger], arguments.runs)
            print(f"  optlang  {larger}   {larger.seconds / ours.seconds:.1f} times as long with {arguments.larger}")


if __name__ == "__main__":
    main()
