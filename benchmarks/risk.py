"""Measures risk analysis: its speed and memory, and how much its chosen plan lowers P95.

    python -m benchmarks.risk [DATA_FOLDER] [--time-limit SECONDS]

It uses the project files in DATA_FOLDER/teams, or else projects that it generates. Each job's
durations t become three-point estimates from 0.8 t through t to 1.25 t (half of the jobs), 1.5 t
(a quarter) or 2.5 t (a quarter).
"""

import argparse
import json
import math
import random
import time
import tracemalloc
from itertools import pairwise
from pathlib import Path

import networkx
import numpy as np

from airflow_schedopt import load_project, risk, solve
from benchmarks import generate, markdown

SAMPLES = 100_000
NETWORKX_SAMPLES = 500
UNSEEN_SEED = 1


def with_spreads(document):
    rng = random.Random(0)
    for job in document["jobs"]:
        longest = rng.choice([1.25, 1.25, 1.5, 2.5])
        job["durations"] = {
            performer: {"min": 0.8 * t, "likely": t, "max": longest * t}
            for performer, t in job["durations"].items()
        }
    return load_project(document)


def networkx_makespans(project, schedule, samples):
    """The usual way: draw with numpy, then walk the plan's graph once for each sample."""
    graph, queues, ranges, owners = networkx.DiGraph(), {}, [], []
    for index, (job, planned) in enumerate(zip(project.jobs, schedule.jobs, strict=True)):
        graph.add_node(index)
        graph.add_edges_from((project.job_index[link.job], index) for link in job.after)
        for member in planned.team:
            queues.setdefault(member, []).append((planned.start, index))
            duration = job.cells[member].outcome(0)
            ranges.append((duration.low, duration.likely, duration.high))
            owners.append(index)
    for queue in queues.values():
        graph.add_edges_from(pairwise(index for _, index in sorted(queue)))
    low, likely, high = np.array(ranges).T
    mode, rng = (likely - low) / (high - low), np.random.default_rng(0)
    order, makespans = list(networkx.topological_sort(graph)), []
    for _ in range(samples):
        times = low + (high - low) * rng.beta(1 + 4 * mode, 5 - 4 * mode)
        lengths, ends = (1 / np.bincount(owners, 1 / times)).tolist(), {}
        for job in order:
            ends[job] = lengths[job] + max((ends[p] for p in graph.predecessors(job)), default=0)
        makespans.append(max(ends.values()))
    return np.array(makespans)


def timed(work):
    wall, processor = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - wall, time.process_time() - processor


def report_speed(project, schedule):
    columns = "Method", "Samples", "Seconds", "CPU seconds", "Seconds for 100,000", "Mean"
    markdown.header(f"Simulation of {project.name}", *columns)

    def row(label, samples, wall, processor, mean, margin):
        rate = wall * SAMPLES / samples
        seconds = f"{wall:.2f}", f"{processor:.2f}", f"{rate:.1f}"
        markdown.row(label, f"{samples:,}", *seconds, f"{mean:.1f} +/- {margin:.1f}")
        return rate

    def measured(label, **settings):
        result, *seconds = timed(lambda: risk(project, schedule, samples=SAMPLES, **settings))
        return row(label, SAMPLES, *seconds, result.mean, result.sampling_error.mean)

    threaded = measured("`risk`, all cores")
    measured("`risk`, all cores, correlation 0.3", correlation=0.3)
    single = measured("`risk`, one worker", workers=1)
    ends, *seconds = timed(lambda: networkx_makespans(project, schedule, NETWORKX_SAMPLES))
    margin = 1.96 * ends.std() / math.sqrt(len(ends))
    peer = row("networkx, makespans only", len(ends), *seconds, ends.mean(), margin)
    print(f"\n{peer / threaded:.0f} times as fast as networkx; {peer / single:.0f} on one worker.")


def report_memory(project, schedule):
    markdown.header(f"Memory for {project.name}", "Samples", "Peak MB", "MB for samples x jobs")
    for samples in (1_000, 10_000, SAMPLES, 3 * SAMPLES):
        tracemalloc.start()
        risk(project, schedule, samples=samples)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        table = 8 * samples * len(project.jobs)
        markdown.row(f"{samples:,}", f"{peak / 1e6:.1f}", f"{table / 1e6:,.0f}")


def report_gain(project, schedule, time_limit):
    """Both plans are measured with a seed that played no part in the choice."""
    risk(project, schedule, front=True, samples=2, time_limit=0)
    found, wall, _ = timed(lambda: risk(project, schedule, front=True, time_limit=time_limit))
    before, after = (risk(project, plan, seed=UNSEEN_SEED) for plan in (schedule, found.chosen))
    markdown.row(
        project.name,
        f"{schedule.makespan:.1f} / {found.chosen.makespan:.1f}",
        f"{before.mean:.1f} / {after.mean:.1f}",
        f"{before.p95:.1f} / {after.p95:.1f}",
        f"{1 - after.p95 / before.p95:.1%}",
        f"{wall:.1f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, help="a folder with teams/*.json")
    parser.add_argument("--time-limit", type=float, default=10, help="for each search")
    args = parser.parse_args()
    if args.data is None:
        documents = [generate.teams(*size) for size in ((20, 4), (100, 8), (1000, 16))]
    else:
        documents = [json.loads(path.read_text()) for path in args.data.glob("teams/*.json")]
    if not documents:
        parser.error(f"{args.data} has no teams/*.json")

    markdown.header(
        f"The plan for mean durations / the chosen plan, {args.time_limit:g} s each",
        *("Project", "Makespan at mean durations", "Mean", "P95", "P95 lowered by", "Seconds"),
    )
    for project in sorted(map(with_spreads, documents), key=lambda project: len(project.jobs)):
        schedule = solve(project, time_limit=args.time_limit)
        report_gain(project, schedule, args.time_limit)
    report_speed(project, schedule)
    report_memory(project, schedule)


if __name__ == "__main__":
    main()
