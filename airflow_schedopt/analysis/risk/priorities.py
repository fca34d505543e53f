"""Simulates priorities for a risk analysis, and offers others to choose from."""

from functools import partial

import numpy as np

from airflow_schedopt.analysis.by_priority import plans
from airflow_schedopt.analysis.risk.assessment import Assessment
from airflow_schedopt.analysis.risk.choice import Front, Measured, choose
from airflow_schedopt.analysis.risk.question import Simulation
from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.search import search
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT, SELECTION
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.risk.rule import Rule

_SHARE_TO_SOLVE = 0.6


def assess_priorities(
    project: Project,
    schedule: Schedule | None,
    asked: Simulation,
    budget: Budget,
    *,
    current: bool,
) -> tuple[Assessment, Front | None]:
    """With neither a schedule nor `current`, solve first."""
    samples, rule = asked.samples, asked.rule
    evaluator = Evaluator(project, Durations.of(project, asked.correlation, budget.seed))
    simulator, durations = evaluator.simulator, evaluator.durations
    given = None if schedule is None else plans.priorities_of(evaluator, schedule)
    given = evaluator.steering.current if current else given
    found = None
    if given is None or rule is not None:
        share = _SHARE_TO_SOLVE * budget.seconds
        found = search(evaluator, budget.part(share), share, kept=given)
    if given is None:
        assert found is not None
        given = found.priorities
        timed = plans.handed_out(evaluator, found, plans.fresh_samples(evaluator, budget), budget)
    else:
        timed = plans.timed(evaluator, given)
    run = simulator.simulate(given, durations, samples, budget, REPORT)
    assessment = Assessment(
        timed,
        durations.method,
        run.ends[:, 0],
        run.ends[:, 1:],
        run.weights,
        run.holding_up,
        run.sensitivity,
        run.chain_variance,
        durations.ruled_out,
        durations.caveats,
    )
    if rule is None or found is None:
        return assessment, None
    measured = [Measured(lambda: timed, durations.method, run.ends[:, 0], run.weights)]
    for other in _shortlist(evaluator, given, found.priorities, rule):
        run = simulator.simulate(other, durations, samples, budget, REPORT)
        timing = partial(plans.timed, evaluator, other)
        measured.append(Measured(timing, durations.method, run.ends[:, 0], run.weights))
    return assessment, choose(measured, rule, complete=not evaluator.steering.has_choice)


def _shortlist(evaluator: Evaluator, given: Ints, found: Ints, rule: Rule) -> list[Ints]:
    """The search's priorities, and those that the rule likes best of the plain ones."""
    steering = evaluator.steering
    if not steering.has_choice:
        return []
    plain = [steering.priorities(evaluator.rules.order(each)) for each in evaluator.rules.plain()]
    options = [found, steering.current, *plain]
    samples = evaluator.samples(SELECTION, 2e5, most=2000)
    ends = [evaluator.simulator.ends(priorities, samples.rows)[:, 0] for priorities in options]
    best = rule.best(np.array([rule.scores(column, samples.weights) for column in ends]))
    return [options[k] for k in dict.fromkeys([0, best]) if (options[k] != given).any()]
