"""The scheduler's rule, compiled, and the loops around it."""

from inspect import isfunction
from types import FunctionType, ModuleType
from typing import Any

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step, trailing_zeros
from airflow_schedopt.dispatch import bitset, heap, rule
from airflow_schedopt.dispatch.layout import NOBODY, Ranking, State, System


def _as_steps(module: ModuleType, **replaced: Any) -> dict[str, Any]:
    """Compiled copies of a plain module's functions, which call each other's copies."""
    names = dict(vars(module))
    for name, function in vars(module).items():
        if isfunction(function) and function.__module__ == module.__name__:
            names[name] = step(FunctionType(function.__code__, names, name))
    names.update(replaced)
    return names


_parts = _as_steps(bitset, lowest_bit=trailing_zeros) | _as_steps(heap)
_rule = _as_steps(rule, **{n: _parts[n] for n in ("add", "next_member", "remove", "pop", "push")})
_arrange, _play = _rule["arrange"], _rule["play"]


@lean_kernel
def play_samples(
    system: System,
    order: Ints,
    ranking: Ranking,
    state: State,
    rows: Floats,
    weights: Floats,
    deliverables: Ints,
    ends: Floats,
    holding_up: Floats,
    nominal: Floats,
    sums: Floats,
) -> None:
    """Fill `ends`, with the makespan first and then each deliverable's, for each row.

    For as many of those ends as `holding_up` has rows, add the sample's weight to each job on the
    chain that led to it. If `sums` has rows, add up how each job's length and the makespan stray
    from `nominal`, which has the lengths and then the makespan.
    """
    _arrange(system, order, ranking, state)
    for sample in range(len(rows)):
        _play(system, ranking, rows[sample], state)
        last, weight = 0, weights[sample]
        for job in range(len(order)):
            if state.end[job] > state.end[last]:
                last = job
        for target in range(len(deliverables) + 1):
            job = deliverables[target - 1] if target else last
            ends[sample, target] = state.end[job]
            while job != NOBODY and target < len(holding_up):
                holding_up[target, job] += weight
                job = state.cause[job]
        excess = state.end[last] - nominal[-1]
        for job in range(len(sums)):
            longer = state.end[job] - state.start[job] - nominal[job]
            sums[job, 0] += weight * longer
            sums[job, 1] += weight * longer * longer
            sums[job, 2] += weight * longer * excess


@lean_kernel
def latest_starts(
    backward: Ints, first: Ints, follower: Ints, lag: Floats, lengths: Floats, due: Floats
) -> None:
    """Turn each job's `due` into its latest start, given that its followers have theirs."""
    for job in backward:
        for link in range(first[job], first[job + 1]):
            due[job] = min(due[job], due[follower[link]] - lag[link])
        due[job] -= lengths[job]
