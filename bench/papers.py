#!/usr/bin/env python3
"""Solves the papers' models on one thread with the default method, and checks each result against its reference.

A reference is an interval that holds the optimum: a single value where one is proved, or else SCIP 10's bound and
best point. For the rescheduling heuristic it ends at the cost to beat, and for a relaxation it is that one's value.
Times are processor times of the whole run. The exit code is 1 unless every case is optimal and in time.
"""

import argparse
import json
import re
import resource
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
GAP = 1e-4  # the default, within which `optimal` may exceed the optimum
ROUNDING = 2e-6  # of the references, which were found with rows held to 1e-6


class Goal(Enum):
    OPTIMUM = auto()
    SCHEDULE = auto()  # a checked point within the reference, without a proof
    BOUND = auto()  # a relaxation's value


@dataclass(frozen=True)
class Case:
    name: str
    script: str  # under models/
    settings: tuple[str, ...]
    low: float
    high: float
    seconds: float  # allowed
    goal: Goal = Goal.OPTIMUM


def known(name: str, script: str, optimum: float | tuple[float, float], seconds: float, **settings: object) -> Case:
    low, high = optimum if isinstance(optimum, tuple) else (optimum, optimum)
    return Case(name, script, tuple(f"{key}={value}" for key, value in settings.items()), low, high, seconds)


PUMPS = {
    "P1": 134263.59,
    "P2": 170579.78,
    "P3": 135057.28,
    "P1 P2": 128893.74,
    "P1 P3": 131514.26,
    "P2 P3": 135057.28,
}
INVENTORY = "inventory/inventory.mdl"
LARGE_INVENTORIES = {
    "4": (505287.11, 505874.34),
    "4-5x5": (491347.79, 491443.50),
    "4-10x10": (487925.24, 488537.51),
}
SLABS = [31082.02, 28067.03, 24472.13, 25299.08, 26114.22, 26806.80, 28908.06, 19657.73, 19794.84, 27362.18]
POOLS = {"01": (249.5606, 249.5662), "03": (291.9999, 292.0), "05": (177.0657, 177.1040)}
# For each instance: SCIP's bound, and the known schedule's cost, which on 06 to 10 is below SCIP's best.
SCHEDULES = [(249.56, 266), (566.28, 611), (291.99, 302), (693.25, 808), (177.06, 289)]
SCHEDULES += [(380, 624), (1650.91, 2335), (1799.40, 2236), (349.20, 771), (402.76, 856)]
LIFTED_LPS = [191, 518, 258, 637, 104.0167, 306, 1336.9833, 1773, 246.7889, 234.5962]  # by HiGHS


def on_every_pool(script: str, goal: Goal, references: Sequence[float | tuple[float, float]]) -> list[Case]:
    return [
        replace(known(f"{script} {n:02}", f"pooling/{script}.mdl", value, 60, dataset=f"instance{n:02}"), goal=goal)
        for n, value in enumerate(references, 1)
    ]


CASES = [
    *(known(f"pumps {used}", "pumps/pumps.mdl", optimum, 10, USED=used) for used, optimum in PUMPS.items()),
    known("pumps all", "pumps/pumps.mdl", 128893.74, 2),
    known("pipeline", "pipeline/pipeline.mdl", 488851.89, 5),
    known("inventory 1", INVENTORY, 22007.07, 10, dataset="example1"),
    known("inventory 1 ideal", INVENTORY, 22007.07, 10, dataset="example1", mixing="ideal"),
    known("inventory 2", INVENTORY, 312288.81, 10),
    known("inventory 2 ideal", INVENTORY, 312288.81, 10, mixing="ideal"),
    known("inventory 2 decentralised", INVENTORY, 312785.15, 10, pooled=0),
    known("inventory 2 decentralised ideal", INVENTORY, 312785.15, 10, pooled=0, mixing="ideal"),
    known("inventory 2 wait 5", INVENTORY, 301592.04, 10, max_wait=5),
    known("inventory 2 wait 50", INVENTORY, 292601.82, 10, max_wait=50),
    known("inventory 3", INVENTORY, 78581.66, 10, dataset="example3"),
    known("inventory 3 ideal", INVENTORY, 78572.72, 10, dataset="example3", mixing="ideal"),
    *(known(f"inventory {n}", INVENTORY, span, 60, dataset=f"example{n}") for n, span in LARGE_INVENTORIES.items()),
    *(
        known(f"refine {n}", "inventory/refine.mdl", span, 60, dataset=f"example{n}")
        for n, span in LARGE_INVENTORIES.items()
    ),
    *(known(f"rolling {k}", "rolling/rolling.mdl", optimum, 20, slab=k) for k, optimum in enumerate(SLABS, 1)),
    *(known(f"pooling {n}", "pooling/pooling.mdl", span, 60, dataset=f"instance{n}") for n, span in POOLS.items()),
    *on_every_pool("reschedule", Goal.SCHEDULE, SCHEDULES),
    *on_every_pool("relaxations", Goal.BOUND, LIFTED_LPS),
]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def solve(case: Case, options: argparse.Namespace) -> tuple[dict[str, Any], float]:
    """The JSON result, which is empty if the run failed, and the processor's seconds."""
    command = [options.optlang, "run", str(ROOT / "models" / case.script), "--json", "--threads", "1"]
    command += ["--time-limit", str(options.limit or case.seconds), *shlex.split(options.passed)]
    command += [word for setting in case.settings for word in ("--set", setting)]
    start = children_seconds()
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = children_seconds() - start
    if run.returncode not in (0, 3):
        print(run.stderr, file=sys.stderr)
        return {}, seconds
    return json.loads(run.stdout), seconds


def verdict(case: Case, result: dict[str, Any], seconds: float) -> str:
    """Every case is a minimisation with an optimum, so any other claim is wrong."""
    if not result:
        return "FAILED"
    status, objective, bound = result["status"], result["objective"], result["bound"]
    if case.goal is Goal.BOUND:
        objective = bound
    if case.goal is Goal.SCHEDULE and status == "optimal" and objective >= case.high:
        return "dear"
    if (
        status in ("infeasible", "unbounded")
        or (objective is not None and objective < case.low * (1 - ROUNDING))
        or (bound is not None and bound > case.high * (1 + ROUNDING))
        or (status == "optimal" and objective > case.high * (1 + GAP + ROUNDING))
    ):
        return "WRONG"
    if status != "optimal":
        return "open"
    return "ok" if seconds <= case.seconds else "slow"


def row(name: str, *cells: object) -> None:
    widths = (12, 12, 22, 8, 8, 8, 8)
    print(f"{name:32}", *(f"{cell:>{width}}" for cell, width in zip(cells, widths, strict=True)), flush=True)


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--optlang", default=str(ROOT / "target/release/optlang"), metavar="PATH")
    parser.add_argument("--only", default="", type=re.compile, metavar="REGEX", help="the cases whose names match")
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="for each case, in place of what it is allowed")
    parser.add_argument("--pass", default="", dest="passed", metavar="ARGS", help="as in --pass='--method bb'")
    options = parser.parse_args()
    cases = [case for case in CASES if options.only.search(case.name)]
    if not cases:
        parser.error("no case matches --only")

    row("case", "objective", "bound", "reference", "nodes", "seconds", "allowed", "verdict")
    verdicts = []
    for case in cases:
        try:
            result, seconds = solve(case, options)
        except OSError as error:
            parser.error(f"cannot run {options.optlang}: {error.strerror}")
        verdicts.append(verdict(case, result, seconds))
        reference = " to ".join(dict.fromkeys(map(figure, (case.low, case.high))))
        values = (figure(result.get(key)) for key in ("objective", "bound"))
        row(case.name, *values, reference, result.get("nodes", "-"), figure(seconds), case.seconds, verdicts[-1])
    print(", ".join(f"{verdicts.count(kind)} {kind}" for kind in dict.fromkeys(verdicts)))
    return int(set(verdicts) != {"ok"})


if __name__ == "__main__":
    sys.exit(main())
