"""Of plans that have been measured, those on the front and the one that a rule prefers."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from airflow_schedopt.analysis.risk.result import Choice, FrontPlan
from airflow_schedopt.analysis.risk.statistics import summarise
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.model.clock import readable
from airflow_schedopt.model.duration import Method
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.risk.rule import Rule, front_of


@dataclass(frozen=True, eq=False)
class Measured:
    timed: Callable[[], Schedule]
    method: Method
    makespans: Floats
    weights: Floats


@dataclass(frozen=True)
class Front:
    plans: tuple[FrontPlan, ...]
    complete: bool
    chosen: Schedule
    choice: Choice
    warnings: tuple[str, ...]


def choose(measured: Sequence[Measured], rule: Rule, *, complete: bool) -> Front:
    """The given plan comes first. `complete` says that no other plan could be on the front."""
    scores = np.array([rule.scores(o.makespans, o.weights) for o in measured])

    def entry(row: int) -> FrontPlan:
        outcomes = measured[row]
        found = summarise(outcomes.makespans, outcomes.weights, rule.deadline)
        return FrontPlan(**asdict(found), schedule=outcomes.timed())

    best = rule.best(scores)
    chosen = measured[best]
    choice = Choice(
        **asdict(summarise(chosen.makespans, chosen.weights, rule.deadline)),
        rule=rule.text,
        improves=best != 0 and _improves(rule, chosen, measured[0]),
    )
    plans_on_front = tuple(map(entry, front_of(scores, prefer=best).tolist()))
    warnings = []
    if rule.variance_cap is not None and rule.ranks(scores)[best, 0] > 0:
        warnings.append(
            f"No plan {'exists' if complete else 'was found'} with a variance of at most "
            f"{readable(rule.variance_cap)}; the chosen one comes closest."
        )
    return Front(plans_on_front, complete, chosen.timed(), choice, tuple(warnings))


def _improves(rule: Rule, chosen: Measured, given: Measured) -> bool:
    if "simulation" not in (chosen.method, given.method):
        return (
            rule.best(np.array([rule.scores(o.makespans, o.weights) for o in (given, chosen)])) > 0
        )
    # An exact distribution stands in as samples drawn from it.
    count = min(len(o.makespans) for o in (chosen, given) if o.method == "simulation")
    pick = np.random.default_rng(0).choice
    ours, theirs = (
        o.makespans[:count] if o.method == "simulation" else pick(o.makespans, count, p=o.weights)
        for o in (chosen, given)
    )
    return rule.clearly_better(ours, theirs)
