import json
import random
from graphlib import TopologicalSorter

import pytest

from airflow_schedopt.formats.dbt import import_dbt
from airflow_schedopt.formats.dbt_graph import Node, build_order
from airflow_schedopt.model.build import build_project
from tests.support.inputs import links, refusal, saved, times

GRAPH = {
    "operation.p-on-run-start-0": [],
    "seed.rates": [],
    "model.staged": ["source.raw"],
    "test.raw": ["source.raw"],
    "model.inline": ["model.staged"],
    "model.mart": ["model.inline", "seed.rates"],
    "test.staged": ["model.staged"],
    "test.relation": ["model.mart", "model.staged"],
    "unit_test.mart": ["model.mart"],
    "operation.p-on-run-end-0": [],
}


@pytest.fixture
def manifest(tmp_path):
    nodes = {
        name: {
            "resource_type": name.partition(".")[0],
            "depends_on": {"nodes": parents},
            "config": {"materialized": "ephemeral" if name == "model.inline" else "table"},
        }
        for name, parents in GRAPH.items()
    }
    content = {
        "metadata": {"project_name": "shop"},
        "unit_tests": {"unit_test.mart": nodes.pop("unit_test.mart")},
        "nodes": nodes,
        "sources": {"source.raw": {"resource_type": "source"}},
    }
    return saved(tmp_path, "manifest.json", json.dumps(content))


def results(folder, name, outcomes=(), which="build", **arguments):
    outcomes = {node: ("success", 2) for node in GRAPH if node != "model.inline"} | dict(outcomes)
    entries = [
        {"unique_id": node, "status": status, "execution_time": seconds, "thread_id": f"T{n % 3}"}
        for n, (node, (status, seconds)) in enumerate(outcomes.items())
    ]
    return saved(
        folder, name, json.dumps({"args": {"which": which, **arguments}, "results": entries})
    )


def test_the_order_of_dbt_build(manifest, tmp_path):
    project = build_project(import_dbt(manifest, [results(tmp_path, "r.json")]).document)
    assert (project.name, project.clock.time_unit, len(project.performers)) == (
        "shop",
        "seconds",
        3,
    )
    assert {job: set(after) for job, after in links(project).items()} == {
        "operation.p-on-run-start-0": set(),
        "seed.rates": {"operation.p-on-run-start-0"},
        "test.raw": {"operation.p-on-run-start-0"},
        "model.staged": {"test.raw"},
        "test.staged": {"model.staged"},
        "unit_test.mart": {"model.staged", "test.staged", "seed.rates"},
        "model.mart": {"model.staged", "test.staged", "seed.rates", "unit_test.mart"},
        "test.relation": {"model.mart", "model.staged"},
        "operation.p-on-run-end-0": {"test.relation"},
    }


def ancestors(parents):
    found = {}
    for name in TopologicalSorter(parents).static_order():
        found[name] = set(parents[name]).union(*(found[parent] for parent in parents[name]))
    return found


@pytest.mark.parametrize("seed", range(30))
def test_a_test_gates_exactly_what_is_downstream_of_all_it_tests(seed):
    rng = random.Random(seed)
    models = [f"m{n}" for n in range(8)]
    parents = {m: [p for p in models[:n] if rng.random() < 0.3] for n, m in enumerate(models)}
    tests = {f"t{n}": rng.sample(models, rng.randint(1, 3)) for n in range(5)}
    upstream = ancestors(parents)
    gated = {
        m: parents[m] + [t for t, tested in tests.items() if upstream[m].issuperset(tested)]
        for m in models
    }
    nodes = {m: Node("model", tuple(p)) for m, p in parents.items()}
    nodes |= {t: Node("test", tuple(p)) for t, p in tests.items()}
    jobs = set(rng.sample(models, 6)) | tests.keys()
    expected = {job: up & jobs for job, up in ancestors(gated | tests).items() if job in jobs}
    assert ancestors(build_order(nodes, jobs)) == expected


def test_runs_become_scenarios_and_unfinished_nodes_are_not_timed(manifest, tmp_path):
    first = {"model.staged": ("success", 10), "model.mart": ("skipped", 0)}
    second = {"model.staged": ("success", 20), "model.mart": ("skipped", 0)}
    third = {"model.staged": ("error", 1), "model.mart": ("skipped", 0), "test.raw": ("fail", 5)}
    runs = [
        results(tmp_path, f"{n}.json", r, threads=6) for n, r in enumerate((first, second, third))
    ]
    imported = import_dbt(manifest, runs)
    project = build_project(imported.document)
    assert (len(project.probabilities), len(project.performers)) == (3, 6)
    expected = {"model.staged": 15, "model.mart": 15, "test.raw": 3}
    assert {job: times(project, job)[0] for job in expected} == pytest.approx(expected)
    assert any("in every run" in w and "model.mart" in w for w in imported.warnings)
    assert any("in some runs" in w and "model.staged" in w for w in imported.warnings)


def test_times_that_are_not_from_a_build(manifest, tmp_path):
    docs = results(tmp_path, "docs.json", {"model.mart": ("success", 0.01)}, which="generate")
    assert "not build times" in import_dbt(manifest, [docs], 2).warnings[0]
    mixed = import_dbt(manifest, [docs, results(tmp_path, "r.json")], 2)
    assert times(build_project(mixed.document), "model.mart") == [2, 2]


def test_artifacts_that_do_not_belong(manifest, tmp_path):
    run = results(tmp_path, "r.json")
    assert "give manifest.json first" in refusal(import_dbt, run, [manifest])
    foreign = saved(tmp_path, "f.json", '{"results": [{"unique_id": "model.other"}]}')
    assert "from one project" in refusal(import_dbt, manifest, [foreign])
