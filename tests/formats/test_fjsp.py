import math

import pytest

from airflow_schedopt.formats.fjsp import import_fjsp
from airflow_schedopt.model.build import build_project
from tests.support.inputs import links, refusal, saved, times


@pytest.mark.parametrize(
    "text", ["2\t2\t1.3\r\n 2 2 1 5 2 4 1 2 3 \r\n\r\n1 1 1 7", "2 2\n2 2 0 5 1 4 1 1 3\n1 1 0 7\n"]
)
def test_operations_become_chains_whether_machines_count_from_0_or_1(tmp_path, text):
    project = build_project(import_fjsp(saved(tmp_path, "shop.txt", text)).document)
    assert links(project) == {"j1-o1": [], "j1-o2": ["j1-o1"], "j2-o1": []}
    assert [times(project, job.id) for job in project.jobs] == [
        [5, 4],
        [math.inf, 3],
        [7, math.inf],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: should hold the numbers of jobs and of machines"),
        ("2 2\n1 1 1 5", "announces 2 jobs, but 1 follow"),
        ("1 2\n2 1 1 5", "line 2: ends in the middle of operation 2"),
        ("1 2\n1 1 1 5 9", "line 2: goes on after its last operation"),
        ("1 2\n1 1 3 5", "line 2: machine 3 is not among 1 to 2"),
        ("1 2\n1 1 1 x", "line 2: expected a number"),
        ("1 999999999\n1 1 1 1", "the limit is 256"),
    ],
)
def test_bad_instances(tmp_path, text, cause):
    assert cause in refusal(import_fjsp, saved(tmp_path, "shop.txt", text))
