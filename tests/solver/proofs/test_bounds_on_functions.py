"""The two pieces of analysis that every proof rests on, against dense sampling."""

from itertools import product
from math import comb

import numpy as np
import pytest

from airflow_schedopt.model.build import build_project
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.chains import Spans
from airflow_schedopt.solver.proofs.choices import Choices
from airflow_schedopt.solver.proofs.lanes import GRID, LANES, TERMS, shared_end

X = np.linspace(0, 1, 2001)
BASIS = np.array([comb(TERMS - 1, k) * X**k * (1 - X) ** (TERMS - 1 - k) for k in range(TERMS)])


@pytest.mark.parametrize("seed", range(20))
def test_the_error_of_a_fitted_end_is_within_its_bound(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7))
    low = rng.uniform(0.1, 9, size)
    high = low + rng.choice([0.5, 5, 50]) * (np.arange(size) <= rng.integers(size))
    arrivals, end = rng.uniform(0, 3, (size, LANES)), np.zeros(LANES)

    bound = shared_end(size, low, high, arrivals, np.zeros((4, GRID)), end)

    times = low[:, None] + (high - low)[:, None] * X
    true = (1 + (arrivals[:, 1:] @ BASIS / times).sum(axis=0)) / (1 / times).sum(axis=0)
    assert np.abs(end[1:] @ BASIS - true).max() <= bound + 1e-14


@pytest.mark.parametrize("seed", range(6))
def test_the_excess_of_one_team_over_another_is_its_maximum_over_the_box(seed):
    rng = np.random.default_rng(seed)
    ranges = {who: {"min": rng.uniform(1, 4), "max": rng.uniform(4, 20)} for who in ("a", "b", "c")}
    performers = ["a", "b", {"id": "c", "count": 2}]
    document = {"performers": performers, "max_team": 3, "jobs": [{"id": "x", "durations": ranges}]}
    problem = Problem.of(build_project(document))
    choices, box, weight = Choices.of(problem), Box.of(problem), rng.choice([0.7, 1, 2])
    shares = np.array(list(product(np.linspace(0, 1, 31), repeat=3)))
    rates = 1 / box.point(shares)[:, box.owner[0]]
    spans = [1 / rates[:, list(team)].sum(axis=1) for team in choices.teams]

    for ours, theirs in product(range(len(spans)), repeat=2):
        sampled = (weight * spans[ours] - spans[theirs]).max()
        assert sampled - 1e-9 <= Spans(choices, box).excess(ours, theirs, weight) <= sampled + 0.01
