"""Times one plan in every scenario, or in many samples, keeping only running sums for each job."""

from dataclasses import dataclass

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.compiled import kernel
from airflow_schedopt.compute.correlation import correlations
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.durations.draws import Sampler, draw, world_of
from airflow_schedopt.model.duration import Method
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.critical import CRITICAL, mark_critical
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.timing import time_jobs, time_plan

_DRAWS_IN_A_BLOCK = 500_000
_FEWEST_TIMED_JOBS = 10_000_000
_CRITICAL, _SUM, _SQUARES, _PRODUCTS = range(4)


@dataclass(frozen=True, eq=False)
class Outcomes:
    method: Method
    makespans: Floats
    ends: Floats
    """Samples by the project's deliverables."""
    weights: Floats
    criticality: Floats
    sensitivity: Floats
    mean_durations: Floats
    blend_variance: float
    """Of the sum of the jobs' durations, each weighted by its entry in `blend`."""


def simulate(
    uncertainty: Uncertainty,
    plan: Plan,
    samples: int,
    budget: Budget,
    *stream: int,
    blend: Floats | None = None,
) -> Outcomes:
    """The clock does not cut this short. Ctrl-C does, after a fraction of a second's samples."""
    problem, jobs = uncertainty.problem, len(plan.order)
    method = uncertainty.method(plan)
    sampler, cells = uncertainty.sampler(method, *stream), uncertainty.cells(plan)
    weights = uncertainty.sample_weights(method, samples)
    makespans = np.empty(len(weights))
    given, project = problem.constraints_under(plan), problem.project
    watched = np.array([project.job_index[job.id] for job in project.deliverables], np.int64)
    ends = np.empty((len(weights), len(watched)))
    # Sums of distances from these keep their precision when the spread is small.
    nominal = time_plan(problem, plan)
    lengths = nominal.end - nominal.start
    shares = np.zeros(jobs) if blend is None else blend
    size = max(16, _DRAWS_IN_A_BLOCK // (len(cells) + jobs + 1))

    def run(begin: int) -> tuple[Floats, float, float]:
        return _simulate_block(
            given,
            sampler,
            plan.order,
            plan.first,
            plan.members,
            cells,
            (lengths, nominal.makespan, shares),
            begin,
            weights[begin : begin + size],
            makespans[begin : begin + size],
            watched,
            ends[begin : begin + size],
        )

    # Blocks have one size and are added in order, so the number of workers changes no digit.
    sums, blend_sum, blend_squares, count = np.zeros((jobs, 4)), 0.0, 0.0, 0
    for block in in_parallel(run, range(0, len(weights), size), budget.workers):
        sums += block[0]
        blend_sum, blend_squares = blend_sum + block[1], blend_squares + block[2]
        count = min(count + size, len(weights))
        enough = method == "simulation" and count * jobs >= _FEWEST_TIMED_JOBS
        if enough and budget.watcher.stop.is_set():
            break
    total = float(weights[:count].sum())
    makespans, weights, sums = makespans[:count], weights[:count] / total, sums / total
    sensitivity = correlations(sums[:, 1:], makespans - nominal.makespan, weights, nominal.makespan)
    return Outcomes(
        method,
        makespans,
        ends[:count],
        weights,
        sums[:, _CRITICAL].round(9).clip(0, 1),
        # A fixed job also stretches when a member joins late, but as an effect and not a cause.
        np.where(uncertainty.varying_jobs(plan), sensitivity, 0.0),
        lengths + sums[:, _SUM],
        max(0.0, blend_squares / total - (blend_sum / total) ** 2),
    )


@kernel
def _simulate_block(
    given: Constraints,
    sampler: Sampler,
    order: Ints,
    first: Ints,
    members: Ints,
    cells: Ints,
    nominal: tuple[Floats, float, Floats],
    begin: int,
    weights: Floats,
    makespans: Floats,
    watched: Ints,
    ends: Floats,
) -> tuple[Floats, float, float]:
    lengths, nominal_makespan, shares = nominal
    times, joined = np.empty(len(members)), np.empty(len(members))
    start, end = np.empty(len(order)), np.empty(len(order))
    free, marks = np.empty(len(given.available)), np.empty(len(order), np.uint8)
    sums, blend_sum, blend_squares = np.empty((len(order), 4)), 0.0, 0.0
    sums.fill(0.0)
    for sample in range(len(makespans)):
        world = world_of(sampler, begin + sample)
        for entry in range(len(members)):
            times[entry] = draw(sampler, world, cells[entry], members[entry])
        makespan = time_jobs(given, order, first, members, times, free, joined, start, end)
        makespans[sample] = makespan
        for column in range(len(watched)):
            ends[sample, column] = end[watched[column]]
        mark_critical(given, order, first, members, joined, start, end, makespan, free, marks)
        weight, excess, blend = weights[sample], makespan - nominal_makespan, 0.0
        for job in range(len(order)):
            longer = end[job] - start[job] - lengths[job]
            sums[job, _CRITICAL] += weight * (marks[job] >= CRITICAL)
            sums[job, _SUM] += weight * longer
            sums[job, _SQUARES] += weight * longer * longer
            sums[job, _PRODUCTS] += weight * longer * excess
            blend += shares[job] * longer
        blend_sum += weight * blend
        blend_squares += weight * blend * blend
    return sums, blend_sum, blend_squares
