"""This solver beside its peers. Every schedule, theirs too, passes the feasibility check."""

import time
from collections import defaultdict
from itertools import chain
from statistics import fmean

from airflow_schedopt import solve
from airflow_schedopt.analysis.dispatch import default_order
from airflow_schedopt.model.feasibility import violations
from benchmarks import markdown
from benchmarks.cp_sat import cp_sat
from benchmarks.heft import heft

SOLVERS = {"schedopt": "schedopt", "cp-sat": "CP-SAT", "heft": "HEFT", "airflow": "Airflow's order"}


def compare(title, cases, args):
    cases = (case for case in cases if args.match in case.name)
    if (first := next(cases, None)) is None:
        return
    solvers = [name for name in SOLVERS if name in args.solvers]
    references = list(first.references)
    gap = ["Proved gap"] if "schedopt" in solvers else []
    markdown.header(title, "Project", "Jobs", *references, *(SOLVERS[s] for s in solvers), *gap)
    excesses = defaultdict(list)
    for case in chain([first], cases):
        results = {name: _run(name, case.project, args) for name in solvers}
        found = {name: schedule.makespan for name, (schedule, _) in results.items() if schedule}
        known = [value for name, value in case.references.items() if name != "lp_bound"]
        yardstick = min(known or found.values(), default=None)
        for name, makespan in found.items():
            excesses[name].append(makespan / yardstick - 1)
        if gap and results["schedopt"][0].lower_bound > min(found.values()) * (1 + 1e-8):
            raise SystemExit(f"{case.name}: a peer's schedule is shorter than the lower bound")
        markdown.row(
            case.name,
            len(case.project.jobs),
            *(f"{case.references.get(name, float('nan')):g}" for name in references),
            *(_cell(*results[name]) for name in solvers),
            *(f"{results['schedopt'][0].gap:.2%}" for _ in gap),
        )
    most = max(map(len, excesses.values()), default=0)
    markdown.row(
        f"Mean above the {'known makespan' if known else 'best in the row'}",
        "",
        *("" for _ in references),
        *(_mean(excesses[name], most) for name in solvers),
        *("" for _ in gap),
    )


def _run(name, project, args):
    """The schedule, and the seconds it took to prove it optimal, if that was done."""
    limits = {"time_limit": args.time_limit, "workers": args.workers, "seed": args.seed}
    proof = None
    if name == "schedopt":
        began = time.perf_counter()
        schedule = solve(project, **limits)
        proof = time.perf_counter() - began if schedule.status == "optimal" else None
    elif name == "cp-sat":
        schedule, proof = cp_sat(project, args.peers, **limits)
    else:
        schedule = {"heft": heft, "airflow": default_order}[name](project)
    if schedule is not None and (broken := violations(project, schedule)):
        raise SystemExit(f"{name} on {project.name}: {broken[0]}")
    return schedule, proof


def _cell(schedule, proof):
    if schedule is None:
        return "none"
    figure = f"{schedule.makespan:.2f}".removesuffix(".00")
    return figure if proof is None else f"{figure} (proved in {proof:.2f} s)"


def _mean(excesses, cases):
    if not excesses:
        return "none"
    return f"{fmean(excesses):+z.2%}" + (f" (on {len(excesses)})" if len(excesses) < cases else "")
