#!/usr/bin/env python3
"""Runs other people's AMPL and MathProg models unchanged: every `.mod` file of a folder through `optlang check`.

With --glpsol, the models that glpsol solves in time are also solved, and the objectives are compared. The exit code
is 1 if optlang proves anything that glpsol contradicts.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

CHECK_SECONDS = 120
GLPSOL_SECONDS = 4


def run(command: list[str], seconds: float, folder: str) -> subprocess.CompletedProcess[str] | None:
    """None if time runs out. Models write files, so they run in a scratch folder."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=seconds, cwd=folder, check=False)
    except subprocess.TimeoutExpired:
        return None


def check(optlang: str, model: Path, folder: str) -> str | None:
    """The first error, if there is one."""
    result = run([optlang, "check", str(model)], CHECK_SECONDS, folder)
    if result is None:
        return "out of time"
    errors = (line for line in result.stderr.splitlines() if line.startswith("error"))
    return next(errors, f"exit code {result.returncode}") if result.returncode else None


def glpsol_optimum(model: Path, folder: str) -> float | None:
    """From the solution file's line `s bas ROWS COLUMNS f f VALUE` or `s mip ROWS COLUMNS o VALUE`."""
    solution = Path(folder, "glpsol.sol")
    result = run(["glpsol", "-m", str(model), "-w", str(solution)], GLPSOL_SECONDS, folder)
    if result is None or result.returncode:
        return None
    words = next(line for line in solution.read_text().splitlines() if line.startswith("s ")).split()
    return float(words[-1]) if words[4:-1] in (["f", "f"], ["o"]) else None


def compare(optlang: str, model: Path, expected: float, seconds: float, folder: str) -> tuple[str, str]:
    """A verdict, and the details."""
    result = run([optlang, "run", str(model), "--json", "--time-limit", str(seconds)], 2 * seconds + 10, folder)
    if result is None or not result.stdout:
        return "unsolved", "no result"
    answer = json.loads(result.stdout)
    status, objective = answer.get("status"), answer.get("objective")
    details = f"{status} at {objective} in {answer.get('seconds', 0):.1f} s, glpsol {expected}"
    agrees = objective is not None and math.isclose(objective, expected, rel_tol=1e-4, abs_tol=1e-6)
    if status == "optimal" and agrees:
        return "solved", details
    return "wrong" if status in ("optimal", "infeasible", "unbounded") else "unsolved", details


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--optlang", type=Path, default=Path("target/release/optlang"))
    parser.add_argument("--glpsol", action="store_true")
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    optlang = str(arguments.optlang.resolve())
    models = sorted(arguments.folder.resolve().glob("*.mod"))
    tally: Counter[str] = Counter()
    for model in models:
        with tempfile.TemporaryDirectory() as folder:
            if error := check(optlang, model, folder):
                print(f"{model.name:16} {error}", flush=True)
                continue
            tally["checked"] += 1
            if arguments.glpsol and (expected := glpsol_optimum(model, folder)) is not None:
                verdict, details = compare(optlang, model, expected, arguments.time_limit, folder)
                print(f"{model.name:16} {verdict:9} {details}", flush=True)
                tally[verdict] += 1
    print(f"{tally['checked']} of {len(models)} pass `optlang check`")
    if arguments.glpsol:
        solved, unsolved, wrong = tally["solved"], tally["unsolved"], tally["wrong"]
        print(f"of the {solved + unsolved + wrong} that glpsol solves: {solved} solved, {wrong} wrong")
    sys.exit(1 if tally["wrong"] else 0)


if __name__ == "__main__":
    main()
