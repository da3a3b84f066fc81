#!/usr/bin/env python3
"""Races the simplex against HiGHS on the MPS files of a folder: cold solves, and the re-solves of a tree.

Both solvers get the same program without presolve, and the same sequence of bound changes. Times are processor
times; ours includes certifying each bound and choosing the branch. Every bound is compared with HiGHS's objective.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import highspy


def build() -> str:
    """Compiles the Rust half and returns its path."""
    command = ["cargo", "build", "--release", "--bench", "simplex", "--message-format=json"]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=Path(__file__).parent).stdout
    messages = [json.loads(line) for line in output.splitlines()]
    return str(next(m["executable"] for m in messages if m.get("executable") and m["target"]["name"] == "simplex"))


def load(path: Path) -> Any:
    """HiGHS with the file's program, as a minimisation without a constant."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        sys.exit(f"cannot read {path}")
    lp = highs.getLp()
    if lp.sense_ == highspy.ObjSense.kMaximize:
        lp.sense_, lp.col_cost_ = highspy.ObjSense.kMinimize, [-cost for cost in lp.col_cost_]
    lp.offset_ = 0.0
    highs.passModel(lp)
    return highs


def describe(lp: Any) -> dict[str, Any]:
    """The program in the form that the Rust half reads."""

    def ends(lower: list[float], upper: list[float]) -> list[list[float | None]]:
        return [[end if math.isfinite(end) else None for end in pair] for pair in zip(lower, upper, strict=True)]

    rows: list[list[tuple[int, float]]] = [[] for _ in range(lp.num_row_)]
    start, index, value = lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_
    for column in range(lp.num_col_):
        for place in range(start[column], start[column + 1]):
            rows[index[place]].append((column, value[place]))
    return {
        "costs": list(lp.col_cost_),
        "bounds": ends(lp.col_lower_, lp.col_upper_),
        "integer": [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_] or [False] * lp.num_col_,
        "rows": list(zip(rows, ends(lp.row_lower_, lp.row_upper_), strict=True)),
    }


def run(highs: Any, bound: float | None) -> tuple[float, int, bool]:
    """One solve: its seconds, its iterations, and whether it agrees with our bound."""
    start = time.process_time()
    highs.run()
    seconds, info = time.process_time() - start, highs.getInfo()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return seconds, info.simplex_iteration_count, bound is None
    agrees = bound is not None and math.isclose(bound, info.objective_function_value, rel_tol=1e-6, abs_tol=1e-6)
    return seconds, info.simplex_iteration_count, agrees


def replay(highs: Any, nodes: list[Any]) -> tuple[float, int, bool]:
    """The totals of `run` over the nodes of our tree."""
    results = []
    for changes, bound in nodes:
        for column, lower, upper in changes:
            highs.changeColBounds(column, -math.inf if lower is None else lower, math.inf if upper is None else upper)
        results.append(run(highs, bound))
    return sum(r[0] for r in results), sum(r[1] for r in results), all(r[2] for r in results)


def gap_closed(path: Path, report: dict[str, Any]) -> str:
    """The share of the gap to HiGHS's integer optimum that our cuts close."""
    highs = load(path)
    highs.setOptionValue("time_limit", 60.0)
    highs.run()
    gap, cuts = highs.getInfo().objective_function_value - report["bound"], report["cuts"]
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal or gap < 1e-6 or cuts["bound"] is None:
        return ""
    return f" | {(cuts['bound'] - report['bound']) / gap:4.0%} by {cuts['cuts']} cuts in {1e3 * cuts['seconds']:.1f} ms"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cuts", action="store_true", help="also show the root gap that the cuts close")
    parser.add_argument("--binary", help="the Rust half, if it is built already")
    arguments = parser.parse_args()
    binary = arguments.binary or build()
    ratios: dict[str, list[float]] = {"cold": [], "tree": []}
    disagreements = 0
    print(f"{'ours/HiGHS':12}{'rows':>6}{'cols':>6} |{'cold ms':>18}{'pivots':>14} |{'us a node':>16}{'pivots':>12}")
    for path in sorted(arguments.folder.glob("*.mps")):
        highs = load(path)
        program = describe(highs.getLp())
        if not program["costs"]:
            continue
        output = subprocess.run([binary], input=json.dumps(program), text=True, check=True, stdout=subprocess.PIPE)
        report = json.loads(output.stdout)
        highs.setOptionValue("presolve", "off")
        for column in range(len(program["costs"])):
            highs.changeColIntegrality(column, highspy.HighsVarType.kContinuous)
        seconds, pivots, agrees = run(highs, report["bound"])
        ratios["cold"].append(report["seconds"] / seconds)
        line = f"{path.stem:12}{len(program['rows']):6}{len(program['costs']):6} |"
        line += f"{1e3 * report['seconds']:9.2f}/{1e3 * seconds:<8.2f}{report['iterations']:7}/{pivots:<6}"
        if nodes := report.get("tree", {}).get("nodes"):
            tree, count = report["tree"], len(nodes)
            seconds, pivots, all_agree = replay(highs, nodes)
            agrees &= all_agree
            ratios["tree"].append(tree["seconds"] / seconds)
            line += f" |{1e6 * tree['seconds'] / count:8.1f}/{1e6 * seconds / count:<7.1f}"
            line += f"{tree['iterations'] / count:6.1f}/{pivots / count:<5.1f}"
            line += gap_closed(path, report) if arguments.cuts else ""
        disagreements += not agrees
        print(line + ("" if agrees else "  DISAGREES"), flush=True)
    for kind, values in ratios.items():
        if values:
            print(
                f"{kind}: {statistics.geometric_mean(values):.2f} of HiGHS's time, in geometric mean of {len(values)}"
            )
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main())
