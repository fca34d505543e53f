"""Airflow's weight rules add up each task that is reached, once."""

from airflow_schedopt.dispatch.weights import summed_weights


def test_a_task_reached_along_two_paths_counts_once():
    diamond = {"a": ["b", "c"], "b": ["d"], "c": ["d"], "d": []}
    weights = {"a": 1, "b": 10, "c": -3, "d": 100}
    assert summed_weights(diamond, weights) == {"a": 108, "b": 110, "c": 97, "d": 100}
