"""This solver beside its peers. Every schedule, theirs too, passes the feasibility check."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean

from airflow_schedopt import solve
from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver import search
from benchmarks import markdown
from benchmarks.cases import Case, matching
from benchmarks.cp_sat import cp_sat
from benchmarks.heft import heft
from benchmarks.settings import SOLVERS, Settings
from benchmarks.timer import timed


def compare(
    title: str, source: Callable[[Path | None], Iterable[Case]], settings: Settings
) -> None:
    if not (cases := matching(source(settings.data), settings)):
        return
    search.warm_up(rare_too=True)
    solvers = [name for name in SOLVERS if name in settings.solvers]
    references = list(cases[0].references)
    gap = ["Proved gap"] if "schedopt" in solvers else []
    markdown.header(title, "Project", "Jobs", *references, *(SOLVERS[s] for s in solvers), *gap)
    excesses = defaultdict(list)
    for case in cases:
        results = {name: _run(name, case.project, settings) for name in solvers}
        found = {name: schedule.makespan for name, (schedule, _) in results.items() if schedule}
        known = [value for name, value in case.references.items() if name != "lp_bound"]
        yardstick = min(known or found.values(), default=0.0)
        for name, makespan in found.items():
            excesses[name].append(makespan / yardstick - 1)
        ours = results["schedopt"][0] if gap else None
        if ours and (ours.lower_bound or 0.0) > min(found.values()) * (1 + 1e-8):
            raise SystemExit(f"{case.name}: a peer's schedule is shorter than the lower bound")
        markdown.row(
            case.name,
            len(case.project.jobs),
            *(f"{case.references.get(name, float('nan')):g}" for name in references),
            *(_cell(*results[name]) for name in solvers),
            *([f"{ours.gap:.2%}"] if ours else []),
        )
    most = max(map(len, excesses.values()), default=0)
    markdown.row(
        f"Mean above the {'known makespan' if known else 'best in the row'}",
        "",
        *("" for _ in references),
        *(_mean(excesses[name], most) for name in solvers),
        *("" for _ in gap),
    )


def _run(name: str, project: Project, settings: Settings) -> tuple[Schedule | None, float | None]:
    """The schedule, and the seconds it took to prove it optimal, if that was done."""
    schedule: Schedule | None
    proof = None
    if name == "schedopt":
        schedule, seconds = timed(solve, project, **settings.limits)
        proof = seconds if schedule.status == "optimal" else None
    elif name == "cp-sat":
        schedule, proof = cp_sat(project, settings)
    else:
        schedule = heft(project) if name == "heft" else run(project)
    if schedule is not None and (broken := violations(project, schedule)):
        raise SystemExit(f"{name} on {project.name}: {broken[0]}")
    return schedule, proof


def _cell(schedule: Schedule | None, proof: float | None) -> str:
    if schedule is None:
        return "none"
    figure = f"{schedule.makespan:.2f}".removesuffix(".00")
    return figure if proof is None else f"{figure} (proved in {proof:.2f} s)"


def _mean(excesses: list[float], cases: int) -> str:
    if not excesses:
        return "none"
    return f"{fmean(excesses):+z.2%}" + (f" (on {len(excesses)})" if len(excesses) < cases else "")
