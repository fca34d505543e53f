"""What Python callers may pass to the public functions."""

import json
from datetime import timedelta

import numpy as np
import pytest

from airflow_schedopt import InputError, check, load_project, render_report, risk, solve
from tests.support import projects


@pytest.mark.parametrize("form", ["document", "path", "text"])
def test_a_schedule_may_be_its_document_or_its_path(form, tmp_path):
    project, alone = projects.three_jobs(), solve(projects.three_jobs(max_team=1))
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(alone.to_dict()))
    given = {"document": alone.to_dict(), "path": path, "text": str(path)}[form]
    assert check(project, given).makespan == risk(project, given).mean == pytest.approx(3.2)
    assert len(solve(project, previous=given).changes) == 3
    assert "after 3.2 min" in render_report(project, given, previous=given, time_limit=1)


def test_anything_else_in_a_schedules_place_is_named():
    with pytest.raises(InputError, match="its path or document, not Project"):
        check(projects.three_jobs(), projects.three_jobs())


@pytest.mark.parametrize("time", [timedelta(minutes=2), np.float64(2), np.int64(2), "120s"])
def test_times_may_be_pythons_or_numpys(time):
    project = projects.three_jobs()
    assert check(project, solve(project), min_gain=time).min_gain == 2
    assert risk(project, deadline=time).deadline == 2


def test_a_set_counts_as_a_list():
    project = load_project(projects.three_jobs_document(), estimates={"unavailable": {"b"}})
    assert project.unavailable == {"b"}
