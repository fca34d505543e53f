"""Run benchmark suites, and print their tables as Markdown.

A data folder holds teams/*.json (project files), fjsp/*.txt (flexible job shops) and
wfcommons/*.json (WfFormat traces). The first two may have a reference.csv, with a `file` column
and any of `lp_bound`, `known_makespan` and `best_known`. It also holds psplib/*.txt (Patterson's
format), whose reference.csv has `instance` and `best_known`. Without one, projects are generated.
"""

import argparse
import platform
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from airflow_schedopt.compute.budget import usable_cores
from benchmarks import (
    cases,
    coverage,
    dispatch_speed,
    footprint,
    large_import,
    look,
    pipeline,
    priorities,
    resources,
    risk,
    shared_pool,
    stability,
    tonight,
)
from benchmarks.compare import compare
from benchmarks.settings import SOLVERS, Settings

COMPARISONS: dict[str, Callable[[Settings], None]] = {
    "teams": partial(compare, "Teams", cases.teams),
    "fjsp": partial(compare, "Flexible job shops", cases.fjsp),
    "workflows": partial(compare, "Workflows on a pool", cases.workflows),
    "psplib": resources.public_sets,
}
SUITES: dict[str, Callable[[Settings], None]] = {
    **COMPARISONS,
    "mixed": resources.mixed,
    "scale": footprint.scale,
    "startup": footprint.startup,
    "cold": footprint.cold,
    "proofs": stability.small_projects,
    "stability": stability.tables,
    "risk": risk.gains,
    "simulation": risk.simulation,
    "priorities": priorities.one_dag,
    "deadlines": priorities.many_dags,
    "alerts": priorities.alerts,
    "dispatch": dispatch_speed.tables,
    "coverage": coverage.tables,
    "tonight": tonight.tables,
    "look": look.look,
    "pipeline": pipeline.before_and_after,
    "shared-pool": shared_pool.forecasts_and_ends,
    "import": large_import.large_import,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--match", help="only the projects with this in their name")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--peers", type=Path, help="a Python with PyJobShop")
    parser.add_argument("--time-limit", type=float, help="a stability table gets three times this")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--runs", type=int, help="of the pipeline, before and after")
    parser.set_defaults(**asdict(Settings()))
    arguments = vars(parser.parse_args())
    suites, settings = arguments.pop("suites"), Settings(**arguments)
    if COMPARISONS.keys() & suites and "cp-sat" in settings.solvers and not settings.peers.exists():
        parser.error(f"{settings.peers} does not exist; `make benchmark` sets it up")

    print(
        f"{settings.time_limit:g} s, {settings.workers} workers, seed {settings.seed}; "
        f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}."
    )
    for suite in suites:
        SUITES[suite](settings)


if __name__ == "__main__":
    main()
