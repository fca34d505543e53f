import copy
import json
import math
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from airflow_schedopt.model.build import build_project, rebuild
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import MAX_JOBS, Link
from tests.support.inputs import document, job, refusal, times
from tests.support.projects import random_document, random_progress, random_project

FLEET = ["a", {"id": "fast", "speed": 4}, {"id": "pool", "count": 2}]


def test_speed_divides_a_shared_duration_only():
    jobs = job("x", 8), job("y", durations={"fast": 8, "pool": 3, "pool-2": 5})
    project = build_project(document(*jobs, performers=FLEET))
    assert [p.id for p in project.performers] == ["a", "fast", "pool-1", "pool-2"]
    assert times(project, "x") == [8, 2, 8, 8]
    assert times(project, "y") == [math.inf, 8, 3, 5]


def test_team_limits_are_inherited_and_capped():
    jobs = job("x"), job("y", max_team=1), job("z", max_team=99)
    project = build_project(document(*jobs, performers=3, max_team="all"))
    assert [j.max_team for j in project.jobs] == [3, 1, 3]


def test_a_repeated_link_keeps_its_longest_lag():
    later = job("y", after=["x", {"job": "x", "lag": "1h"}, {"job": "x", "lag": 2}])
    assert build_project(document(job("x"), later)).jobs[1].after == (Link("x", 60),)


def test_all_problems_come_at_once():
    bad = document(
        job("a1", -1),
        job("a2", after=["a11"]),
        job("a3", durations={"c": 1}),
        job("a4", relase=3),
        job("a5", after=["a6"]),
        job("a6", after=["a5"]),
        job("a1"),
        time_unit="minute",
    )
    with pytest.raises(InputError) as caught:
        build_project(bad, source="p.yaml")
    assert caught.value.source == "p.yaml"
    assert len(caught.value.problems) == 7
    for part in (
        "job 'a1': duration: cannot be negative",
        "job 'a2': comes after unknown job 'a11'; did you mean 'a1'?",
        "job 'a3': durations: unknown performer 'c'",
        "unknown key 'relase'; did you mean 'release'?",
        "a5 -> a6 -> a5",
        "job 'a1': duplicate id",
        "did you mean 'minutes'?",
    ):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (document({"id": "x"}), "job 'x': has no duration"),
        (document({"duration": 1}), "job 1 of the list: id is missing"),
        (document(job("x", "never")), "job 'x': no performer can do it"),
        (document({"id": "x", "duration": 1, "durations": {"a": 1}}), "both duration and"),
        (document(job("x", {"a": 1})), "write durations"),
        (document(job("x", after="x")), "x -> x"),
        (document(job("x", depends_on=[])), "did you mean 'after'"),
        (
            document(job("x"), job("y", after=[{"job": "x", "type": "XS"}])),
            "expected FS, SS, FF or SF",
        ),
        (document(job(True)), "id: expected text"),
        (document(max_team=-1), "max_team: expected a whole number"),
        (document(max_team=1.5), "max_team: expected a whole number"),
        (document(performers=[{"id": "a", "speed": 0}]), "speed: must be more than 0"),
        (document(performers=["p-1", {"id": "p", "count": 2}]), "duplicate id 'p-1'"),
        (document(performers=257), "the limit is 256"),
        (document(performers=10**12), "the limit is 256"),
        (document(performers=[]), "performers is empty"),
        (document(jobs=[]), "jobs is empty"),
        (document(jobs=[job(n) for n in range(MAX_JOBS + 1)]), "limit of 20,000"),
        (document(timezone="Europe/Pariss"), "did you mean 'Europe/Paris'"),
        (document(timezone="../etc"), "unknown time zone"),
        (document(deadline="2027-05-01T06:00"), "the project has no start"),
        (document(start="2027-05-01T06:00", deadline="2027-05-01T05:00"), "before the start"),
        (document(start="01/05/2027"), "could be 5 January 2027 or 1 May"),
        (document(start="2027-10-31T02:30", timezone="Europe/Paris"), "add its UTC offset"),
        (document(format_version=2, novelty=1), "upgrade airflow-schedopt"),
        (["x"], "holds a list"),
    ],
)
def test_one_mistake_gives_one_problem(bad, cause):
    with pytest.raises(InputError) as caught:
        build_project(bad)
    (problem,) = caught.value.problems
    assert cause in problem


def test_the_longest_chain_loads_and_its_cycle_is_abridged():
    jobs = [job(n, after=[n - 1] if n else []) for n in range(MAX_JOBS)]
    assert len(build_project(document(*jobs)).jobs) == MAX_JOBS
    jobs[0]["after"] = [MAX_JOBS - 1]
    message = refusal(build_project, document(*jobs))
    assert "0 -> 1 -> 2" in message
    assert len(message) < 1000


def test_a_mapping_that_holds_itself_is_refused():
    looped = document()
    looped["jobs"].append(looped)
    assert "nested" in refusal(build_project, looped)


def scenarios(*entries):
    return [{"probability": p, "durations": durations} for p, durations in entries]


def test_planning_uses_the_mean_over_scenarios():
    outcomes = scenarios(("1/4", {"x": 16, "y": {"pool": 0}}), ("3/4", {"x": {"fast": 1}}))
    jobs = job("x", 8), job("y", durations={"pool": 4})
    project = build_project(document(*jobs, performers=FLEET, scenarios=outcomes))
    assert times(project, "x") == pytest.approx([10, 16 / 4 / 4 + 3 / 4, 10, 10])
    assert times(project, "y")[2:] == [3, 3]
    assert not project.is_milestone(project.jobs[1])


def test_probabilities_may_be_rounded_but_not_wrong():
    rounded = build_project(document(scenarios=scenarios(*[(0.333, {})] * 3)))
    assert rounded.probabilities == pytest.approx([1 / 3] * 3, rel=1e-12)
    assert "sum to 0.9," in refusal(build_project, document(scenarios=scenarios(*[(0.3, {})] * 3)))


def test_a_performer_lost_in_one_scenario_is_not_given_the_job():
    outcomes = scenarios((0.5, {"x": {"a": "never"}}), (0.5, {}), (0, {"x": "never"}))
    project = build_project(document(scenarios=outcomes))
    assert times(project, "x") == [math.inf, 10]
    assert len(project.warnings) == 2


def test_timestamps_count_elapsed_time_across_a_change_of_clocks():
    spring = document(
        start="2027-03-28T01:00", deadline="2027-03-28T05:00", timezone="Europe/Paris"
    )
    assert build_project(spring).deadline == 180


def test_timestamps_move_with_an_overridden_start():
    nightly = document(
        job("x", release="2027-05-01T23:30-05:00"),
        start="2027-05-01T23:00-05:00",
        deadline="2027-05-02T03:00",
    )
    project = build_project(nightly, start="2027-06-09T23:00")
    assert (project.jobs[0].release, project.deadline) == (30, 240)
    assert project.clock.timestamp(project.deadline) == "2027-06-10T03:00:00-05:00"
    assert "start: 'soon' is not a timestamp" in refusal(build_project, nightly, start="soon")


def test_a_deadline_like_a_time_of_day_is_pointed_out():
    project = build_project(document(start="2027-05-01T02:00", deadline="06:00"))
    assert project.deadline == 360
    assert "08:00:00" in project.warnings[0]


def test_inputs_survive_json_and_do_not_alias_the_callers():
    start = datetime(2027, 5, 1, tzinfo=UTC)
    written = document(job(1, timedelta(hours=1)), job(2, durations={7: 1}), performers=(7, 8))
    project = build_project(written, {"now": start + timedelta(minutes=5)}, start=start)
    written["jobs"].clear()
    assert json.loads(json.dumps(project.inputs.project)) == project.inputs.project
    assert rebuild(project.inputs) == project
    assert (times(project, "1"), project.now) == ([60, 60], 5)


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "a", "j0", "all", "never", "1:30", "2027-01-01", "0001-01-01", "1/0"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["a", "j0", "min", "max", "id", "job"]), inner, max_size=2
        )
    ),
    max_leaves=3,
)


def slots(value):
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], list | dict):
            yield from slots(value[key])


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 30), st.integers(0, 10**6), JUNK)
def test_any_damage_gives_a_sound_project_or_an_input_error(seed, place, junk):
    written = random_document(seed, 3, 2) | {
        "start": "2027-01-01T00:00",
        "deadline": 50,
        "scenarios": scenarios((1, {"j0": {"a": 2}})),
    }
    estimates = random_progress(random_project(seed, 3, 2, under_way=False), seed)
    both = copy.deepcopy([written, estimates | {"durations": {"j1": {"a": 3}}}])
    found = list(slots(both))
    holder, key = found[place % len(found)]
    holder[key] = junk
    try:
        project = build_project(*both)
    except InputError as error:
        assert error.problems
    else:
        assert all(time >= 0 for j in project.jobs for time in times(project, j.id))
        assert rebuild(project.inputs) == project
