import json
import threading

import pytest

from airflow_schedopt import whatif
from airflow_schedopt.cli.main import main
from airflow_schedopt.cli.whatif import _show_pool
from airflow_schedopt.compute.budget import watched
from airflow_schedopt.model.build import build_project
from tests.support.inputs import job

BOTH = pytest.mark.parametrize("dispatch", ["fixed", "priority"])


def twelve_alike(**settings):
    return {"jobs": [job(f"j{n}", 10) for n in range(12)], "performers": 2, **settings}


@BOTH
@pytest.mark.parametrize(("deadline", "enough"), [(130, 1), (45, 3), (20, 6), (10, 12), (9, None)])
def test_enough_is_the_least_size_that_meets_the_deadline(dispatch, deadline, enough):
    project = build_project(twelve_alike(deadline=deadline, dispatch=dispatch))
    (pool,) = whatif(project, time_limit=3).capacity
    assert (pool.id, pool.kind, pool.size, pool.enough) == ("slot", "pool", 2, enough)
    assert all(forecast.p50 == 10 * -(-12 // forecast.size) for forecast in pool.sizes)


@BOTH
def test_a_resource_is_never_made_smaller_than_its_widest_job(dispatch):
    jobs = [job(name, uses={"db": 2}, deadline=20) for name in "abcd"]
    project = build_project({"dispatch": dispatch, "resources": {"db": 3}, "jobs": jobs})
    (resource,) = whatif(project, time_limit=3).capacity
    assert (resource.kind, resource.enough, resource.sizes[0].size) == ("resource", 4, 2)
    assert [item.id for item in resource.sizes[0].deliverables] == list("abcd")


def test_a_pool_and_a_resource_of_one_name_grow_together():
    jobs = [job(name, uses={"db": 2}) for name in "abc"]
    pool = {"performers": [{"id": "db", "count": 4}], "resources": {"db": 4}}
    project = build_project({"dispatch": "priority", **pool, "jobs": jobs, "deadline": 10})
    (found,) = whatif(project).capacity
    assert found.enough == 6
    assert {f.size: f.p50 for f in found.sizes} == {2: 30, 3: 30, 4: 20, 5: 20, 6: 10}


@pytest.mark.parametrize(("max_miss", "enough"), [(0.6, 1), (0.4, 2)])
def test_max_miss_decides_what_is_enough(max_miss, enough):
    jobs = [job(name, {"min": 5, "max": 15}) for name in "ab"]
    document = {"dispatch": "priority", "performers": 1, "jobs": jobs, "deadline": 20}
    result = whatif(build_project(document), max_miss=max_miss, time_limit=2)
    assert result.capacity[0].enough == enough


@BOTH
def test_speedups_are_ranked_by_time_saved_and_not_by_criticality(dispatch):
    jobs = [job("load", 20), job("side", 14), job("clean", 2, after=["load", "side"])]
    result = whatif(build_project({"dispatch": dispatch, "performers": 2, "jobs": jobs}))
    assert [(job.id, job.saved) for job in result.speedups] == [
        ("load", 6),
        ("clean", 1),
        ("side", 0),
    ]


def test_a_mapped_task_is_halved_as_a_whole():
    jobs = [job(f"fan[{n}]", 8) for n in range(4)]
    project = build_project({"dispatch": "priority", "performers": 2, "jobs": jobs})
    assert [(job.id, job.saved) for job in whatif(project, current=True).speedups] == [("fan", 8)]


def test_the_command_says_how_many_slots_it_takes(tmp_path, capsys):
    path = tmp_path / "project.json"
    path.write_text(json.dumps(twelve_alike(deadline=45, dispatch="priority")))
    assert main(["whatif", str(path)]) == 0
    assert "3 is the least size of slot" in capsys.readouterr().out
    assert main(["whatif", str(path), "--max-miss", "5%", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["format_version"], document["capacity"][0]["enough"]) == (1, 3)


@pytest.mark.parametrize(("max_team", "at_three"), [(2, 6), (3, 4), ("all", 4)])
def test_more_performers_make_teams_as_large_as_was_written(max_team, at_three):
    project = build_project({"performers": 2, "jobs": [job("a", 12, max_team=max_team)]})
    (pool,) = whatif(project, time_limit=2).capacity
    assert {f.size: f.p50 for f in pool.sizes}[3] == pytest.approx(at_three)


def test_a_pool_does_not_shrink_its_smaller_namesake_below_the_widest_job():
    pool = {"performers": [{"id": "db", "count": 4}], "resources": {"db": 3}}
    jobs = [job(name, uses={"db": 2}) for name in "abc"]
    (found,) = whatif(build_project({"dispatch": "priority", **pool, "jobs": jobs})).capacity
    assert found.sizes[0].size == 3


def test_without_time_nothing_is_claimed_about_speedups(tmp_path, capsys):
    path = tmp_path / "project.json"
    path.write_text(json.dumps(twelve_alike(dispatch="priority")))
    assert main(["whatif", str(path), "--time-limit", "0"]) == 0
    printed = capsys.readouterr()
    assert "time ran out" in printed.err
    assert "save" not in printed.out


def test_a_search_of_sizes_that_is_cut_short_says_so_and_claims_nothing():
    stop = threading.Event()
    stop.set()
    with watched(None, stop):
        result = whatif(build_project(twelve_alike(deadline=130, dispatch="priority")))
    (pool,) = result.capacity
    assert (pool.enough, [forecast.size for forecast in pool.sizes]) == (None, [2, 4])
    assert "before all sizes of slot" in result.warnings[0]


def printed(document, tmp_path, capsys):
    path = tmp_path / "project.json"
    path.write_text(json.dumps(document))
    assert main(["whatif", str(path)]) == 0
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_a_job_that_only_cuts_lateness_is_shown(tmp_path, capsys):
    jobs = [job("long", 60), job("permit", 20, deadline=15)]
    assert "permit 20 min 0 min 5 min" in printed({"performers": 2, "jobs": jobs}, tmp_path, capsys)


def test_a_size_that_moves_deliverables_but_not_the_last_job_shows_it(tmp_path, capsys):
    jobs = [job(name, 10, deliverable=True) for name in "ab"] + [job("wait", 60, max_team=0)]
    document = {"dispatch": "priority", "performers": [{"id": "slot", "count": 1}], "jobs": jobs}
    lines = printed(document, tmp_path, capsys)
    assert lines[2:4] == ["1 (today) 60 min 60 min 15 min", "2 60 min 60 min 10 min"]


def test_a_search_cut_short_does_not_deny_a_size_that_it_shows_to_be_enough(capsys):
    stop = threading.Event()
    stop.set()
    with watched(None, stop):
        result = whatif(build_project(twelve_alike(deadline=130, dispatch="priority")))
    _show_pool(result, result.capacity[0], dated=True)
    assert "The time ran out before the least size" in capsys.readouterr().out
