import json
import random
from graphlib import TopologicalSorter

import pytest

from airflow_schedopt.dispatch.schedules import run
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
    ran = results(tmp_path, "r.json")
    assert "give manifest.json first" in refusal(import_dbt, ran, [manifest])
    foreign = saved(tmp_path, "f.json", '{"results": [{"unique_id": "model.other"}]}')
    assert "from one project" in refusal(import_dbt, manifest, [foreign])


CHAIN = {
    "model.z": [],
    "model.y": ["model.z"],
    "model.w": [],
    "test.z": ["model.z"],
    "test.y": ["model.y"],
}


@pytest.fixture
def imported(tmp_path):
    """Imports runs of a small chain. Each run is its results by node, and its other keys."""

    def read(*runs, **options):
        nodes = {name: {"depends_on": {"nodes": parents}} for name, parents in CHAIN.items()}
        manifest = saved(tmp_path, "chain.json", json.dumps({"nodes": nodes}))
        paths = []
        for number, (outcomes, keys) in enumerate(runs):
            entries = [{"unique_id": name, **keys} for name, keys in outcomes.items()]
            text = json.dumps({"results": entries, "args": {"which": "run"}, **keys})
            paths.append(saved(tmp_path, f"{number}.json", text.replace('"twice"', '"which"')))
        result = import_dbt(manifest, paths, **options)
        return build_project(result.document), "\n".join(result.warnings)

    return read


def took(seconds, status="success", **keys):
    return {"status": status, "execution_time": seconds, "thread_id": "Thread-1", **keys}


def test_dbt_test_runs_its_tests_side_by_side(imported):
    outcomes = {"test.z": took(4, "pass"), "test.y": took(6, "pass")}
    for command, makespan in (("test", 6), ("build", 10)):
        project, _ = imported((outcomes, {"args": {"which": command, "threads": 2}}))
        assert run(project).makespan == makespan


def test_the_baseline_is_dbts_own_order_by_depth_and_then_by_id(imported):
    project, warnings = imported((dict.fromkeys(CHAIN, took(1)), {"args": {"which": "build"}}))
    order = [job.id for job in sorted(run(project).jobs, key=lambda job: job.start)]
    assert order == ["model.w", "model.z", "test.z", "model.y", "test.y"]
    assert "results are advice" in warnings


def test_runs_are_recorded_oldest_first_with_their_real_ends(imported):
    def on(day, elapsed):
        return {"metadata": {"generated_at": f"2027-01-0{day}T03:00:00Z"}, "elapsed_time": elapsed}

    both = {"model.z": took(5), "model.w": took(1)}
    broken = both | {"model.w": took(0, "error")}
    project, _ = imported((both, on(3, 7)), (both, on(1, 8)), (broken, on(2, 5)))
    assert (project.dispatch, project.recorded) == ("priority", True)
    assert [(r.name[8:10], r.end) for r in project.runs] == [("01", 8), ("02", None), ("03", 7)]
    assert [r.end for r in imported((both, on(1, 8)))[0].runs] == [8]
    fixed, _ = imported((both, on(1, 8)), dispatch="fixed")
    assert (fixed.dispatch, fixed.runs, fixed.jobs[0].priority) == ("fixed", (), None)


def test_a_retry_of_some_batches_completes_its_run(imported):
    def batches(built, failed):
        return {"successful": [["from", "to"]] * built, "failed": [["from", "to"]] * failed}

    first = {"model.z": took(40, "partial success", batch_results=batches(3, 1))}
    first["model.y"] = took(0, "skipped")
    second = {"model.z": took(11, batch_results=batches(4, 0)), "model.y": took(2)}
    retry = {"args": {"which": "run", "invocation_command": "dbt retry"}}
    for runs in ([(first, {}), (second, retry)], [(second, retry), (first, {})]):
        project, _ = imported(*runs)
        assert (len(project.runs), run(project).makespan) == (1, 30 + 11 + 2)
    assert times(imported((first, {}))[0], "model.z") == [40]
    assert "give the results of the failed run too" in imported((second, retry))[1]


def test_fusion_shows_its_threads_by_timings_and_repeats_keys(imported):
    def during(start, end):
        stamps = [f"2027-01-01T00:00:0{second}Z" for second in (start, end)]
        phase = {"name": "execute", "started_at": stamps[0], "completed_at": stamps[1]}
        return took(end - start, timing=[phase])

    outcomes = {"model.z": during(0, 3), "model.w": during(1, 5), "model.y": during(3, 4)}
    project, _ = imported((outcomes, {"args": {"which": "run", "twice": "run", "threads": 0}}))
    assert (len(project.performers), run(project).makespan) == (2, 4)


def test_samples_and_reused_nodes_are_not_build_times(imported):
    sampled = {"args": {"which": "build", "sample": {"start": "2027-01-01", "end": "2027-01-02"}}}
    project, warnings = imported(
        ({"model.z": took(1)}, sampled),
        ({"model.z": took(9), "model.w": took(3)}, {}),
        ({"model.z": took(0.1, "reused"), "model.w": took(3)}, {}),
    )
    assert times(project, "model.z") == [9]
    assert "`dbt build --sample`, so its times are not build times" in warnings
    assert "reused from an earlier build in some runs" in warnings
    assert "failed" not in warnings
