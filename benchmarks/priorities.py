"""Planned priorities and their alerts, judged on nights that the product was not shown."""

import json
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from airflow_schedopt import check, solve
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.durations.recorded.history import from_runs, measurements
from airflow_schedopt.model.build import build_project
from benchmarks import generate, markdown, nights
from benchmarks import rules_of_thumb as rules
from benchmarks.settings import Limits, Settings

_RUNS = 10
_FRESH = 300
_DAGS = 12


def _brief(settings: Settings) -> Limits:
    """These suites solve many times, so each solve gets a fifth of the time limit."""
    return {**settings.limits, "time_limit": settings.time_limit / 5}


def _graphs(settings: Settings, *slots: int) -> Iterator[generate.Document]:
    for size in slots:
        yield from (g for g in nights.graphs(settings.data, size) if settings.match in g["name"])


def one_dag(settings: Settings) -> None:
    columns = "Cases", "Plan", "Longest path", "Plan's worst", "Longest path's worst"
    markdown.header("Time of a night, as a share of Airflow's order", "Nights", *columns)
    rng, everything = np.random.default_rng(settings.seed), []
    for family in nights.FAMILIES:
        shares = []
        for graph in _graphs(settings, 4, 16):
            history, fresh = nights.nights(family, nights.usual(graph), _RUNS, _FRESH, rng)
            project = build_project(nights.recorded(graph, history))
            plan = solve(project, **_brief(settings)).priorities
            orders = plan, rules.longest_path(project), rules.airflows(project)
            shares.append([rules.makespan(project, order, fresh) for order in orders])
        _row_of_shares(family, shares)
        everything += shares
    _row_of_shares("all", everything)
    if settings.data is not None:
        _row_of_shares("real runs, one left out", list(_left_out(settings)))


def _row_of_shares(label: str, times: list[list[float]]) -> None:
    shares = np.array(times)[:, :2] / np.array(times)[:, 2:]
    markdown.row(label, len(shares), *(f"{x:.3f}" for x in (*shares.mean(0), *shares.max(0))))


def _left_out(settings: Settings) -> Iterator[list[float]]:
    assert settings.data is not None
    for path in sorted((settings.data / "repeated").glob("*.json")):
        document = json.loads(path.read_text()) | {"dispatch": "priority", "recorded": True}
        whole = build_project(document)
        for run, night in enumerate(measurements(whole)):
            known = from_runs(whole, set(range(len(whole.runs))) - {run})
            plan = solve(known, **_brief(settings)).priorities
            orders = plan, rules.longest_path(known), rules.airflows(known)
            yield [rules.makespan(whole, order, night[None]) for order in orders]


def platform_of(seed: int, jobs_a_dag: int = 108, slots: int = 32) -> generate.Document:
    """A dozen DAGs of unlike size on one pool, with deadlines of which some cannot be met."""
    rng, jobs = np.random.default_rng(seed), []
    widths = rng.dirichlet([3] * _DAGS) * _DAGS * jobs_a_dag / 6 / 0.75
    for number, width in enumerate(widths):
        dag, tasks = (
            f"dag{number}",
            generate.pipeline(max(2, round(width)), 6, 1, seed * 99 + number),
        )
        jobs += [
            {**task, "id": f"{dag}/{task['id']}", "after": [f"{dag}/{a}" for a in task["after"]]}
            for task in tasks["jobs"]
        ]
        awaited = [f"{dag}/{task['id']}" for task in tasks["jobs"]]
        jobs.append({"id": dag, "duration": 0, "after": awaited, "deliverable": True})
    load = sum(job["duration"] for job in jobs) / slots
    for job in jobs:
        if job.get("deliverable"):
            job["deadline"] = round(load * rng.uniform(0.4, 1.05))
    return {"name": f"platform {seed}", "time_unit": "seconds", "performers": slots, "jobs": jobs}


def many_dags(settings: Settings) -> None:
    columns = "Jobs", "Airflow's order", "Least slack", "Plan", "Plan / least slack"
    markdown.header(
        "Mean total lateness of a dozen DAGs on one pool, in seconds", "Nights", *columns
    )
    rng, shares = np.random.default_rng(settings.seed), []
    for number, family in enumerate(nights.FAMILIES):
        document = platform_of(settings.seed + number)
        history, fresh = nights.nights(family, nights.usual(document), _RUNS, _FRESH, rng)
        project = build_project(nights.recorded(document, history))
        plan = solve(project, **settings.limits).priorities
        orders = rules.airflows(project), rules.least_slack(project), plan
        late = [rules.lateness(project, order, fresh) for order in orders]
        shares.append(late[2] / late[1] if late[1] else 1.0)
        markdown.row(family, len(project.jobs), *(f"{x:,.0f}" for x in late), f"{shares[-1]:.2f}")
    markdown.row("mean", "", "", "", "", f"{fmean(shares):.2f}")


def alerts(settings: Settings) -> None:
    markdown.header("Verdicts of `check`", "What has changed", "Checks", "Unstable")
    rng = np.random.default_rng(settings.seed)
    found: dict[str, list[bool]] = {}
    steady = "plain", "heavy tails", "two modes", "stalls"
    platforms = [platform_of(settings.seed + number, 30, 10) for number in range(8)]
    for number, graph in enumerate([*_graphs(settings, 4, 8, 16), *platforms]):
        usual, kind = nights.usual(graph), "a dozen DAGs" if graph in platforms else "one DAG"
        history, fresh = nights.nights(steady[number % 4], usual, 3 * _RUNS, _FRESH, rng)
        first, second, third = np.split(history, 3)
        document = nights.recorded(graph, first)
        plan = solve(build_project(document), **_brief(settings))
        changes = {
            f"Only noise: ten new runs, {kind}": (nights.recorded(graph, second), None),
            f"Only noise: ten new means as estimates, {kind}": (document, _means(graph, third)),
        }
        if (
            kind == "one DAG"
            and (factors := _shift(graph, plan.priorities, fresh, rng)) is not None
        ):
            lately = np.vstack([second[:-3], second[-3:] * factors])
            changes |= {
                "A shift worth 10%, as estimates": (document, _means(graph, third * factors)),
                "A shift worth 10%, in the last three runs": (nights.recorded(graph, lately), None),
            }
        for label, documents in changes.items():
            verdict = check(build_project(*documents), plan, **_brief(settings)).verdict
            found.setdefault(label, []).append(verdict == "unstable")
    for label in sorted(found, reverse=True):
        markdown.row(label, len(found[label]), sum(found[label]))


def _means(graph: generate.Document, runs: Floats) -> generate.Document:
    names = (job["id"] for job in graph["jobs"])
    return {"durations": dict(zip(names, runs.mean(axis=0).tolist(), strict=True))}


def _shift(
    graph: generate.Document, kept: dict[str, int], fresh: Floats, rng: np.random.Generator
) -> Floats | None:
    """Growth of one job, after which the longest-path rule truly gains 10% on the kept plan."""
    means = fresh.mean(axis=0)
    length = rules.makespan(build_project(nights.lasting(graph, means.tolist())), kept, fresh[:20])
    for job in rng.permutation(np.flatnonzero(means))[:30]:
        factors = np.ones(len(means))
        factors[job] += rng.uniform(0.2, 0.6) * length / means[job]
        truth = build_project(nights.lasting(graph, (means * factors).tolist()))
        before, after = (
            rules.makespan(truth, order, fresh * factors)
            for order in (kept, rules.longest_path(truth))
        )
        if before >= 1.1 * after:
            return factors
    return None
