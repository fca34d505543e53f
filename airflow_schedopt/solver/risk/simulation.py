"""Times one plan in every scenario, or in many samples, keeping only running sums for each job."""

from dataclasses import dataclass
from math import inf, isnan

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Flags, Floats, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.compiled import kernel, step
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.durations.draws import Sampler, draw, world_of
from airflow_schedopt.model.duration import Method
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.timing import Constraints, time_jobs, time_plan

_DRAWS_IN_A_BLOCK = 500_000
_FEWEST_TIMED_JOBS = 10_000_000
_CRITICAL, _SUM, _SQUARES, _PRODUCTS = range(4)


@dataclass(frozen=True, eq=False)
class Outcomes:
    method: Method
    makespans: Floats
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
    # Sums of distances from these keep their precision when the spread is small.
    nominal = time_plan(problem, plan)
    lengths = nominal.end - nominal.start
    shares = np.zeros(jobs) if blend is None else blend
    size = max(16, _DRAWS_IN_A_BLOCK // (len(cells) + jobs + 1))

    def run(begin: int) -> tuple[Floats, float, float]:
        return _simulate_block(
            problem.constraints,
            sampler,
            plan.order,
            plan.first,
            plan.members,
            cells,
            (lengths, nominal.makespan, shares),
            begin,
            weights[begin : begin + size],
            makespans[begin : begin + size],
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
    sensitivity = _sensitivity(sums, makespans - nominal.makespan, weights, nominal.makespan)
    return Outcomes(
        method,
        makespans,
        weights,
        sums[:, _CRITICAL].round(9).clip(0, 1),
        # A fixed job also stretches when a member joins late, but as an effect and not a cause.
        np.where(uncertainty.varying_jobs(plan), sensitivity, 0.0),
        lengths + sums[:, _SUM],
        max(0.0, blend_squares / total - (blend_sum / total) ** 2),
    )


def _sensitivity(sums: Floats, makespans: Floats, weights: Floats, scale: float) -> Floats:
    mean = np.sum(weights * makespans)
    spread = np.sqrt(np.sum(weights * (makespans - mean) ** 2))
    spreads = np.sqrt((sums[:, _SQUARES] - sums[:, _SUM] ** 2).clip(0))
    covariances = sums[:, _PRODUCTS] - sums[:, _SUM] * mean
    # Rounding alone makes a fixed duration, as an end less a start, vary a little.
    noise = PRECISION * scale + 1e-6 * np.abs(sums[:, _SUM])
    varies = (spreads > noise) & (spread > PRECISION * scale)
    correlations = np.divide(covariances, spreads * spread, out=np.zeros(len(sums)), where=varies)
    return np.asarray(correlations.clip(-1, 1))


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
) -> tuple[Floats, float, float]:
    lengths, nominal_makespan, shares = nominal
    times, joined = np.empty(len(members)), np.empty(len(members))
    start, end = np.empty(len(order)), np.empty(len(order))
    free, critical = np.empty(len(given.available)), np.empty(len(order), np.bool_)
    sums, blend_sum, blend_squares = np.empty((len(order), 4)), 0.0, 0.0
    sums.fill(0.0)
    for sample in range(len(makespans)):
        world = world_of(sampler, begin + sample)
        for entry in range(len(members)):
            times[entry] = draw(sampler, world, cells[entry], members[entry])
        makespan = time_jobs(given, order, first, members, times, free, joined, start, end)
        makespans[sample] = makespan
        _mark_critical(given, order, first, members, joined, start, end, makespan, free, critical)
        weight, excess, blend = weights[sample], makespan - nominal_makespan, 0.0
        for job in range(len(order)):
            longer = end[job] - start[job] - lengths[job]
            sums[job, _CRITICAL] += weight * critical[job]
            sums[job, _SUM] += weight * longer
            sums[job, _SQUARES] += weight * longer * longer
            sums[job, _PRODUCTS] += weight * longer * excess
            blend += shares[job] * longer
        blend_sum += weight * blend
        blend_squares += weight * blend * blend
    return sums, blend_sum, blend_squares


@step
def _mark_critical(
    given: Constraints,
    order: Ints,
    first: Ints,
    members: Ints,
    joined: Floats,
    start: Floats,
    end: Floats,
    makespan: float,
    needed_at: Floats,
    critical: Flags,
) -> None:
    """Flag each job whose delay would delay the end, through a link or through a performer."""
    tie = PRECISION * makespan
    for performer in range(len(needed_at)):
        needed_at[performer] = inf
    for job in range(len(order)):
        critical[job] = end[job] >= makespan - tie
    for place in range(len(order) - 1, -1, -1):
        job = order[place]
        holds_up = critical[job]
        for entry in range(first[job], first[job + 1]):
            holds_up |= (end[job] >= needed_at[members[entry]] - tie) & (joined[entry] < inf)
        critical[job] = holds_up and isnan(given.ended_at[job])
        if holds_up and isnan(given.started_at[job]):
            for link in range(given.pred_first[job], given.pred_first[job + 1]):
                if end[given.pred[link]] + given.lag[link] >= start[job] - tie:
                    critical[given.pred[link]] = True
            for entry in range(first[job], first[job + 1]):
                if joined[entry] < inf:
                    needed_at[members[entry]] = joined[entry]
