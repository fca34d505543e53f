import json

from airflow_schedopt.formats.wfformat import import_wfformat
from airflow_schedopt.model.build import build_project
from tests.support.inputs import links, refusal, saved, times

TASKS = [
    {"id": "a", "name": "same", "parents": [], "children": ["c"]},
    {"id": "b", "name": "same", "parents": ["a"]},
    {"id": "c", "name": "other", "parents": ["b"]},
]


def trace(folder, name, runtimes, tasks=TASKS):
    executed = [{"id": task, "runtimeInSeconds": seconds} for task, seconds in runtimes.items()]
    workflow = {"specification": {"tasks": tasks}, "execution": {"tasks": executed}}
    return saved(folder, name, json.dumps({"name": "flow", "workflow": workflow}))


def test_runs_become_equally_likely_scenarios(tmp_path):
    runs = [
        trace(tmp_path, "1.json", {"a": 1, "b": 0, "c": 5}),
        trace(tmp_path, "2.json", {"a": 3, "b": 0}),
    ]
    project = build_project(import_wfformat(runs, 2).document)
    assert links(project) == {"a": [], "b": ["a"], "c": ["a", "b"]}
    assert project.probabilities == (0.5, 0.5)
    assert [outcome.mean for outcome in project.jobs[0].cells[None].outcomes] == [1, 3]
    assert [times(project, job) for job in "abc"] == [[2, 2], [0, 0], [5, 5]]


def test_a_task_that_never_ran_takes_the_median_and_says_so(tmp_path):
    imported = import_wfformat([trace(tmp_path, "1.json", {"a": 2, "b": 4})], 1)
    assert times(build_project(imported.document), "c") == [3]
    assert "no runtime is recorded for 'c'" in imported.warnings[0]


def test_the_older_layout(tmp_path):
    tasks = [{"name": "a", "runtime": 2}, {"name": "b", "runtimeInSeconds": 3, "parents": ["a"]}]
    path = saved(tmp_path, "old.json", json.dumps({"workflow": {"tasks": tasks}}))
    project = build_project(import_wfformat([path], 1).document)
    assert (links(project)["b"], times(project, "a"), times(project, "b")) == (["a"], [2], [3])


def test_bad_traces(tmp_path):
    first = trace(tmp_path, "1.json", {"a": 1})
    other = trace(tmp_path, "2.json", {"a": 1}, [{"id": "a"}])
    assert "2.json: is not a run of the same workflow" in refusal(
        import_wfformat, [first, other], 1
    )
    message = refusal(import_wfformat, [trace(tmp_path, "3.json", {"a": -1}, TASKS[:2])], 1)
    assert "task 'a': is linked to the unknown task 'c'" in message
    assert "task 'a': runtimeInSeconds: cannot be negative" in message
    assert "not a WfFormat trace" in refusal(import_wfformat, [saved(tmp_path, "x.json", "{}")], 1)


def test_on_request_the_runs_are_a_record_of_a_queue(tmp_path):
    tasks = [{"name": n, "runtime": 2, "priority": p} for n, p in (("a", 10), ("b", 30))]
    content = {"workflow": {"tasks": tasks, "makespanInSeconds": 4.5}}
    path = saved(tmp_path, "monday.json", json.dumps(content))
    project = build_project(import_wfformat([path], 1, "priority").document)
    assert (project.dispatch, project.recorded) == ("priority", True)
    assert [job.priority for job in project.jobs] == [10, 30]
    assert [(run.name, run.end) for run in project.runs] == [("monday", 4.5)]
    assert "dispatch" not in import_wfformat([path], 1).document
