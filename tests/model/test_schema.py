import pytest
from jsonschema import Draft202012Validator

from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.estimates import ESTIMATES_KEYS
from airflow_schedopt.model.jobs import JOB_KEYS
from airflow_schedopt.model.project_document import PROJECT_KEYS
from airflow_schedopt.model.schema import estimates_schema, project_schema
from tests.support.inputs import document, job, refusal
from tests.support.projects import random_document, random_progress, scenarios_document

PROJECT = Draft202012Validator(project_schema())
ESTIMATES = Draft202012Validator(estimates_schema())


def test_the_schemas_are_valid_and_know_the_readers_keys():
    Draft202012Validator.check_schema(PROJECT.schema)
    Draft202012Validator.check_schema(ESTIMATES.schema)
    assert PROJECT.schema["properties"].keys() == {*PROJECT_KEYS, "$schema"}
    assert PROJECT.schema["properties"]["jobs"]["items"]["properties"].keys() == set(JOB_KEYS)
    assert ESTIMATES.schema["properties"].keys() == {*ESTIMATES_KEYS, "$schema"}


@pytest.mark.parametrize("seed", range(8))
def test_random_files_are_accepted(seed):
    written = random_document(seed)
    assert PROJECT.is_valid(written)
    assert ESTIMATES.is_valid(random_progress(build_project(written), seed))


@pytest.mark.parametrize(
    "duration", ["45m", "2h 15m", "2 Days", "2:15", "0:01:30", "PT45M", "P1DT2H", "P2D", "1.10"]
)
def test_text_durations_are_accepted(duration):
    written = document(
        job("x", {"min": 0, "max": duration}), start="2027-05-01 02:00", deadline=duration
    )
    assert build_project(written).deadline > 0
    assert PROJECT.is_valid(written)


def test_scenarios_are_accepted():
    assert PROJECT.is_valid(scenarios_document())


@pytest.mark.parametrize(
    "bad",
    [
        {"performers": 2},
        document(jobs=[]),
        document(job("x", -1)),
        document(job("x", "soon")),
        document(job("x", True)),
        document(job("x", {"min": 1})),
        document({"id": "x"}),
        document({"id": "x", "duration": 1, "durations": {"a": 1}}),
        document(job("x", depends_on=[])),
        document(time_unit="years"),
        document(max_team=-1),
        document(performers=[{"id": "a", "speed": 0}]),
        document(scenarios=[{"probability": 2}]),
        document(scenarios=[{"probability": 1, "durations": {"x": {"min": 1}}}]),
    ],
)
def test_the_schema_and_the_reader_refuse_the_same_mistakes(bad):
    assert not PROJECT.is_valid(bad)
    assert refusal(build_project, bad)
