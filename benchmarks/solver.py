"""Compare the solver with its peers, and measure the command's time and memory.

A data folder holds teams/*.json (project files), fjsp/*.txt (flexible job shops) and
wfcommons/*.json (WfFormat traces). The first two may have a reference.csv, with a `file` column
and any of `lp_bound`, `known_makespan` and `best_known`. Without one, projects are generated.
"""

import argparse
import platform
from pathlib import Path

from airflow_schedopt.solver import search
from airflow_schedopt.solver.budget import usable_cores
from benchmarks import cases, footprint
from benchmarks.compare import SOLVERS, compare

SUITES = {
    "teams": lambda args: compare("Teams", cases.teams(args.data), args),
    "fjsp": lambda args: compare("Flexible job shops", cases.fjsp(args.data), args),
    "workflows": lambda args: compare("Workflows on a pool", cases.workflows(args.data), args),
    "scale": footprint.scale,
    "startup": footprint.startup,
    "cold": footprint.cold,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--match", default="", help="compare only projects with this in the name")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--peers", default=".venv-peers/bin/python", help="a Python with PyJobShop")
    args = parser.parse_args()
    if "cp-sat" in args.solvers and not Path(args.peers).exists():
        parser.error(f"{args.peers} does not exist; `make benchmark` sets it up")

    print(
        f"{args.time_limit:g} s, {args.workers} workers, seed {args.seed}; {usable_cores()} cores, "
        f"{platform.machine()}, Python {platform.python_version()}."
    )
    search.warm_up()
    for suite in args.suites:
        SUITES[suite](args)


if __name__ == "__main__":
    main()
