import random

import numpy as np
import pytest

from airflow_schedopt import load_schedule, solve
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.build import build_project
from tests.support.inputs import job
from tests.support.scheduler import (
    best_of_all_orders,
    plain_aim,
    plainly,
    priority_document,
    priority_project,
)


def project_of(*jobs, **settings):
    return build_project({"dispatch": "priority", "jobs": list(jobs), **settings})


def vague(duration):
    return {"min": 0.7 * duration, "likely": duration, "max": 1.6 * duration}


@pytest.mark.parametrize("first", range(1000, 1090, 30))
def test_the_compiled_simulation_agrees_with_a_plain_one_and_the_bound_holds(first):
    for seed in range(first, first + 30):
        project = priority_project(seed, jobs=40 if seed % 30 == 0 else 14, scenarios=3)
        evaluator = Evaluator(project, Durations.of(project))
        pick = random.Random(seed)
        priorities = {entry.id: pick.randint(-2, 4) for entry in project.jobs}
        samples = Samples.of(evaluator.durations, 0, 0)
        found = evaluator.score(evaluator.simulator.array(priorities), samples).ends
        for scenario, row in enumerate(found):
            ends = {name: end for name, (_, end) in plainly(project, priorities, scenario).items()}
            expected = [max(ends.values()), *(ends[entry.id] for entry in project.deliverables)]
            assert row.tolist() == pytest.approx(expected), seed
        assert (evaluator.bound(samples).ends <= found + 1e-9).all(), seed


def test_a_long_queue_is_started_in_order_of_priority():
    project = project_of(*(job(f"j{n}", 1, deliverable=True) for n in range(2500)), performers=1)
    evaluator = Evaluator(project, Durations.of(project))
    priorities = np.random.default_rng(0).permutation(2500)
    ends = evaluator.simulator.ends(priorities, np.ones((1, 2500)))
    assert (ends[0, 1:] == 2500 - priorities).all()


@pytest.mark.parametrize("seed", range(40))
def test_priorities_agree_with_trying_all_orders(seed):
    project = priority_project(seed, jobs=5 if seed % 4 == 0 else 4, scenarios=seed % 3)
    plan = solve(project)
    assert plain_aim(project, plan.priorities) == pytest.approx(best_of_all_orders(project))
    assert plan.status == "optimal"
    times = plainly(project, plan.priorities)
    for entry in plan.jobs:
        assert (entry.start, entry.end) == pytest.approx(times[entry.id])


@pytest.mark.parametrize("seed", range(12))
def test_among_kept_priorities_no_whole_numbers_do_better(seed):
    document = priority_document(seed, jobs=4) | {"performers": ["a", "b"]}
    for entry, value in zip(document["jobs"][::2], [3, 4 + seed % 2], strict=True):
        entry.update(priority=value, keep_priority=True)
    project = build_project(document)
    first, second = (entry.id for entry in project.jobs[1::2])
    kept = {entry.id: entry.priority for entry in project.jobs[::2]}
    plan = solve(project)
    assert plan.priorities.items() >= kept.items()
    tried = (kept | {first: one, second: other} for one in range(1, 8) for other in range(1, 8))
    best = min(plain_aim(project, priorities) for priorities in tried)
    assert plain_aim(project, plan.priorities) == pytest.approx(best)


def test_local_search_finds_a_packing_that_the_longest_path_rule_misses():
    sizes = [7, 7, 6, 6, 5, 5, 4, 4, 4] + [12] * 4
    plan = solve(project_of(*(job(f"j{n}", size) for n, size in enumerate(sizes)), performers=4))
    assert (plan.makespan, plan.status) == (24, "optimal")


def test_todays_priorities_win_ties():
    jobs = [job(f"j{n}", vague(10), priority=n % 3) for n in range(12)]
    plan = solve(project_of(*jobs, performers=3), time_limit=1)
    assert list(plan.priorities.values()) == [n % 3 for n in range(12)]
    assert plan.gain.saved == 0
    assert "nothing to gain" in plan.gain.summary(plan.clock)


def test_the_gain_has_an_interval_around_its_closed_form():
    """Today the long job waits for one of two short ones. Started first, it alone sets the end."""
    jobs = job("a", 2), job("b", 2), job("long", {"min": 10, "max": 20})
    plan = solve(project_of(*jobs, performers=2, deadline=21), time_limit=1)
    assert plan.gain.aim == "lateness"
    assert plan.gain.low < 0.1 * 0.5 < plan.gain.high
    assert plan.gain.end.current.mean - plan.gain.end.planned.mean == pytest.approx(2)
    assert plan.gain.end.current.miss_probability == pytest.approx(0.1, abs=0.02)
    assert load_schedule(plan.to_dict()).gain == plan.gain


def test_a_wide_dag_keeps_its_standing_and_instances_share_a_priority():
    jobs = [job(f"fan[{n}]", vague(2), priority=2) for n in range(30)]
    jobs += [job(f"part{n}", vague(2), priority=2) for n in range(30)]
    jobs += [job("long", vague(40), priority=2), job("theirs", 1, priority=999, keep_priority=True)]
    plan = solve(project_of(*jobs, performers=4), time_limit=2)
    priorities = plan.priorities
    assert plan.gain.saved > 15
    assert priorities.pop("theirs") == 999
    assert len({priorities[f"fan[{n}]"] for n in range(30)}) == 1
    assert max(priorities.values()) <= 4


def test_a_deadline_that_is_met_is_not_given_up_for_deliverables_without_one():
    jobs = [job("due", vague(30), deadline=50, priority=9)]
    jobs += [job(f"quick{n}", vague(3), deliverable=True) for n in range(11)]
    plan = solve(project_of(*jobs, performers=1), time_limit=1)
    assert plan.gain.deliverables[0].planned.miss_probability < 0.005


def test_re_planning_with_nothing_changed_changes_nothing_and_runs_repeat():
    pick = random.Random(0)
    jobs = [job(f"j{n}", vague(pick.randint(1, 30)), deadline=40 + 9 * n) for n in range(15)]
    project, limits = project_of(*jobs, performers=2), {"workers": 1, "iterations": 600}
    plan = solve(project, **limits)
    assert solve(project, **limits) == plan
    assert solve(project, previous=plan, **limits).changes == ()
