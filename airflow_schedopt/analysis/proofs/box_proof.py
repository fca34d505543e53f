"""Proves a plan within a tolerance at every point of a box, for a small project.

Take one chain of the plan. For every job and team, choose the job's cells to favour that team over
the chain as much as they can. That leaves an ordinary scheduling problem, and if none of its plans
goes under the chain's threshold, no plan does anywhere in the box.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from airflow_schedopt.analysis.proofs.bisection import last_true
from airflow_schedopt.analysis.proofs.box import Box
from airflow_schedopt.analysis.proofs.chains import Chain, Spans, chains_of, each_bit
from airflow_schedopt.analysis.proofs.stretch import first_short, new_stretch
from airflow_schedopt.analysis.proofs.subject import Subject
from airflow_schedopt.analysis.proofs.threshold import Threshold
from airflow_schedopt.analysis.proofs.tree import OutOfTime
from airflow_schedopt.solver.budget import Budget
from airflow_schedopt.solver.plan import Plan

Claim = tuple[Box, Threshold]


def strongest_claim(
    subject: Subject,
    plan: Plan,
    claims: Callable[[float], Claim],
    low: float,
    high: float,
    budget: Budget,
) -> tuple[float, list[Plan]]:
    """The largest number up to `high` whose claim is proved, and the plans that stood in the way.

    Claims must grow stronger with the number. `low` comes back if nothing more is proved.
    """
    tree = subject.tree
    if tree is None or tree.choices.layout.staggered.any():
        return low, []
    choices, layout = tree.choices, tree.choices.layout
    stretch, box = new_stretch(layout), claims(high)[0]
    kinds = choices.kinds(box.owner, box.speed)
    rivals = np.zeros((0, len(choices.jobs)), np.int64)

    def clears(chain: Chain, number: float) -> bool:
        box, threshold = claims(number)
        spans, slope, length = Spans(choices, box), threshold.slope(), chain[1]
        times = [spans.shortest(choice) for choice in range(len(layout.job))]
        for ours in each_bit(chain[0]):
            job, longest = layout.job[ours], spans.longest(ours)
            length += longest
            for theirs in range(layout.first[job], layout.first[job + 1]):
                times[theirs] = slope * longest - spans.excess(ours, theirs, slope)
        stretch.span[:] = np.array(times)[:, None]
        stretch.target[:] = threshold.of(length)
        return first_short(layout, stretch, rivals) < 0

    for chain in sorted(chains_of(choices, choices.steps(plan)), key=lambda c: -c[0].bit_count()):
        while high > low:
            if not clears(chain, high):
                high = last_true(partial(clears, chain), low, high, 1e-10)
                continue
            try:
                steps = tree.find_short(stretch, kinds, subject.best.prices, budget)
            except OutOfTime:
                high = low
                break
            if steps is None:
                break
            rivals = np.vstack([steps, rivals])
            if budget.spent:
                high = low
    return high, [choices.plan(steps) for steps in rivals]
