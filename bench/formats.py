"""Checks that each NAME.nl in a folder is the same problem as the NAME.mod beside it.

python3 bench/formats.py FOLDER

The two must have the same class and sizes. Both are then solved for a short time, and neither's point may beat the
other's bound. A .nl file has no names and an order of its own, so points are not compared.
"""

import argparse
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

SIZES = ["class", "variables", "integers", "constraints", "nonlinear_constraints", "coefficients"]
# A point may break a row by 1e-6, and gain a little by that.
TOLERANCE = 2e-4


def answer(program: str, *arguments: object) -> Any:
    done = subprocess.run([program, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise ValueError(done.stderr.strip().partition("\n")[0])
    return json.loads(done.stdout)


def compare(program: str, files: list[Path], seconds: float) -> str:
    """Says how closely the two agree, or raises a ValueError that says how they differ."""
    first, second = (answer(program, "check", file) for file in files)
    if differences := [f"{key} {first[key]} and {second[key]}" for key in SIZES if first[key] != second[key]]:
        raise ValueError(", ".join(differences))
    results = [answer(program, "run", file, "--quiet", "--time-limit", seconds) for file in files]
    statuses = {result["status"] for result in results}
    if len(statuses - {"unknown"}) > 1 and statuses & {"infeasible", "unbounded"}:
        raise ValueError(" and ".join(statuses))
    ranges = [sorted([result["objective"], result["bound"]]) for result in results if result["gap"] is not None]
    if len(ranges) == 2:
        low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
        if low - high > TOLERANCE * max(1, abs(low)):
            raise ValueError(f"the optimum lies in {ranges[0]} and in {ranges[1]}")
    if statuses in ({"optimal"}, {"infeasible"}, {"unbounded"}):
        return "same sizes, and the same proved result"
    return "same sizes, and overlapping bounds" if len(ranges) == 2 else "same sizes; no result to compare in time"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--program", default="target/release/optlang")
    parser.add_argument("--time-limit", type=float, default=0.5, help="seconds for each solve")
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for file in sorted(arguments.folder.glob("*.nl")):
        try:
            counts[compare(arguments.program, [file, file.with_suffix(".mod")], arguments.time_limit)] += 1
        except ValueError as difference:
            print(f"{file.stem}: {difference}")
            counts["different"] += 1
    for verdict, count in counts.most_common():
        print(f"{count:4}  {verdict}")
    return int(not counts or "different" in counts)


if __name__ == "__main__":
    sys.exit(main())
