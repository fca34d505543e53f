"""Drawing the durations that a project states."""

import numpy as np
import pytest

from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.usual import usual
from airflow_schedopt.model.build import build_project
from tests.support.recorded import history, recorded

RANGE = {"min": 2, "max": 10}


@pytest.mark.parametrize("kind", ["ranges", "recorded"])
def test_a_row_depends_on_its_seed_stream_and_number_alone(kind):
    ranges = build_project({"jobs": [{"id": job, "duration": RANGE} for job in "ab"]})
    project = recorded(history(5)) if kind == "recorded" else ranges
    rows = Durations.of(project, seed=3).draw(1, 0, 8)
    assert (Durations.of(project, seed=3).draw(1, 5, 3) == rows[5:]).all()
    assert (Durations.of(project, seed=3).draw(2, 0, 8) != rows).all()
    assert (Durations.of(project, seed=4).draw(1, 0, 8) != rows).all()


def test_written_scenarios_stay_exact():
    scenarios = [{"probability": 0.75}, {"probability": 0.25, "durations": {"a": 9}}]
    jobs = [{"id": "a", "duration": 1}, {"id": "gate", "duration": 0}]
    durations = Durations.of(build_project({"jobs": jobs, "scenarios": scenarios}))
    assert (durations.method, durations.weights.tolist()) == ("exact", [0.75, 0.25])
    assert durations.draw(0, 0, 2).tolist() == [[1, 0], [9, 0]]
    assert durations.means().tolist() == [3, 0]
    with pytest.raises(IndexError):
        durations.draw(0, 0, 3)


@pytest.mark.parametrize(("performers", "longest"), [(None, 10), ([{"id": "p", "speed": 1.25}], 8)])
def test_a_running_job_without_a_team_is_uniform_beyond_its_age(performers, longest):
    jobs = [{"id": "a", "duration": RANGE}]
    project = build_project(
        {"dispatch": "priority", "performers": performers, "jobs": jobs},
        {"now": 7, "progress": {"a": {"start": 1}}},
    )
    quantiles = np.quantile(Durations.of(project).draw(0, 0, 20_000), [0, 0.5, 1])
    assert quantiles == pytest.approx([6, (6 + longest) / 2, longest], abs=0.05)
    assert usual(project).p95 == pytest.approx([0.96 * longest], rel=0.02)
