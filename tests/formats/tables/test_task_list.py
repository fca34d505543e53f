import pytest

from airflow_schedopt import load_project
from airflow_schedopt.model.duration import Duration
from airflow_schedopt.model.project import Link
from tests.support.inputs import document, job, links, refusal, saved, times
from tests.support.workbooks import cell, write_workbook

CLEAN = 'ID,Name,Duration (days),Predecessors\n1,Café,1.5,\n2,Plan,2,1\n3,Ship,1200.25,"1,2"\n'
EARLIER = 'id,name,duration (h),predecessors\n5,Lay floor,1,\n6,"Sand, oil",1,\nT-3,Wire up,1,\n'


@pytest.fixture
def load(tmp_path):
    def load(text, name="tasks.csv", encoding="utf-8", performers=2, **options):
        return load_project(saved(tmp_path, name, text, encoding), performers=performers, **options)

    return load


def test_a_task_list_equals_its_project_file(load):
    jobs = (
        job("1", 1.5, name="Café"),
        job("2", 2, name="Plan", after=["1"]),
        job("3", 1200.25, name="Ship", after=["1", "2"]),
    )
    assert load(CLEAN) == load_project(
        document(*jobs, name="tasks", performers=2, time_unit="days")
    )
    assert load(CLEAN).warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "ID;Name;Duration (days);Predecessors\r\n1;Café;1,5;\r\n2;Plan;2;1\r\n3;Ship;1.200,25;1,2",
        "sep=|\nID|Name|Days|Depends On\n1|Café|1.5|-\n2|Plan|2|[1]\n3|Ship|1,200.25|[1, 2]\n",
        "task_id\ttask_name\tduration_days\tafter\n"
        "1\tCafé\t1.5\n2\tPlan\t2\t1.0\n3\tShip\t1200.25\t1 2",
        f"Spring plan, draft\n,,,\n\n{CLEAN}\n,,,\nTotal,,1203.75,\n\nExported on Monday\n",
        CLEAN.replace("\n2,Plan,2,1", '\n\n 2 , "Plan" ,\xa02 , 1 ,,'),
        CLEAN.replace(" (days)", "").replace("s\n", "s\n,,days,\n", 1),
        "#,Task Name,Duration,Owner,Pred 1,Pred 2\n"
        "1,Café,1.5 days,,,\n2,Plan,2d,,1,\n3,Ship,1200.25 Days,,1,2\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_files_as_people_save_them(load, text, encoding):
    assert load(text, encoding=encoding) == load(CLEAN)


@pytest.mark.parametrize(
    "header",
    [
        "Activity,Optimistic,Most Likely,Pessimistic",
        "job,MIN,LIKELY,MAX",
        "Task ID,OPT,MOST,PESS",
        "Task,a,m,b",
        "Task Name,Optimistic Time (a),Most Likely Time (m),Pessimistic Time (b)",
        "id,Duration (min),Duration,Duration (max)",
    ],
)
def test_three_point_headers(load, header):
    project = load(f"{header}\nx,1,2,9\n")
    assert project.jobs[0].cells[None].outcomes == (Duration(1, 9, 2),)
    assert any("without a unit are read as minutes" in warning for warning in project.warnings)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("5,6", [("5", 0), ("6", 0)]),
        ("5;T-3", [("5", 0), ("T-3", 0)]),
        ("['5', '6']", [("5", 0), ("6", 0)]),
        ("5 6", [("5", 0), ("6", 0)]),
        ("5\n6", [("5", 0), ("6", 0)]),
        ("-", []),
        ("None", []),
        ("5FS", [("5", 0)]),
        ("5FS+2d,6", [("5", 48), ("6", 0)]),
        ("5FS + 2 days; T-3fs+1,5h", [("5", 48), ("T-3", 1.5)]),
        ("5FS+1,6", [("5", 1), ("6", 0)]),
        ("Lay floor, wire up,", [("5", 0), ("T-3", 0)]),
        ("Sand, oil, Lay floor", [("6", 0), ("5", 0)]),
        ("5SS", [("5", 0, "SS")]),
        ("6 5FF+1d", [("6", 0), ("5", 24, "FF")]),
        ("Lay floor (SF)", [("5", 0, "SF")]),
        ("5FS-2d, 6 SS \u2212 1,5 hrs", [("5", -48), ("6", -1.5, "SS")]),
        ("5FS+50%,6SS-25%", [("5", 0.5), ("6", -0.25, "SS")]),
        ("5-SS;6-FS=P-1D", [("5", 0, "SS"), ("6", -24)]),
        ("5: FF 2, T-3: FS -1, 6: SS", [("5", 2, "FF"), ("T-3", -1), ("6", 0, "SS")]),
        ("5CC+2 días;6FC", [("5", 48, "SS"), ("6", 0)]),
        ("Lay floor and Wire up", [("5", 0), ("T-3", 0)]),
    ],
)
def test_predecessors(load, written, expected):
    project = load(f'{EARLIER}9,Open,1,"{written}"\n')
    assert project.jobs[-1].after == tuple(Link(*link) for link in expected)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("5FS+2 moons", "not a length of time"),
        ("5-6", "unknown job '5-6'"),
        ("5 7", "unknown job"),
    ],
)
def test_links_that_cannot_be_read_are_refused_by_row(load, written, cause):
    message = refusal(load, f"{EARLIER}9,Open,1,{written}\n")
    assert "row 5: job '9': " in message
    assert cause in message


def test_a_job_named_like_a_link_or_a_total_is_a_job(load):
    project = load("id,minutes,after\nPA,1,\nPASS,1,\nz,1,PASS\ntotal,7,\n")
    assert links(project) == {"PA": [], "PASS": [], "z": ["PASS"], "total": []}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,effort\nx,1", "found no column for duration among 'id', 'effort'"),
        ("id,duration,Duration\nx,1,2", "could each be the duration"),
        ("id,duration (months)\nx,1", "no fixed length"),
        ("id,duration\nx,1d\ny,2h\nz,3", "row 4: '3' has no unit"),
        ('id,duration\nx,"1,250"', "row 2: '1,250' could have decimals or thousands"),
        ("id;duration\nx;1.250", "row 2: '1.250' could have decimals or thousands"),
        ("id,duration\nx,1,5", "row 2: has 3 cells under 2 headers"),
        ('id,duration\nx,1\n"y,2\nz,3', "row 3: a quote is opened and never closed"),
        ("id,duration\nx,1\nx,2", "row 3: duplicate job 'x', also in row 2"),
        ("id,duration\nx,1\ny,", "row 3: job 'y': has no duration"),
        ("id,duration\nx,1\n,2", "row 3: 'id' is empty"),
        ("id,name,days,after\n1,A,1,\n2,A,1,\n3,B,1,A", "'A' could mean 2 jobs"),
        ("id,duration\n", "no jobs"),
        ("id,duration\n" + "".join(f"{n},1\n" for n in range(20_001)), "limit of 20,000"),
    ],
    ids=lambda text: text[:30],
)
def test_ambiguous_or_broken_tables(load, text, cause):
    assert cause in refusal(load, text)


def test_mixed_units_state_the_length_of_a_day(load):
    project = load("id,duration,after\nx,1w,\ny,12h,\n")
    assert (project.clock.time_unit, times(project, "x")[0], times(project, "y")[0]) == (
        "days",
        7,
        0.5,
    )
    assert "24 hours" in project.warnings[0]


def test_a_performer_column_says_who_can(load):
    project = load("job,performer,hours\nx,a,1\nx,b,2\ny,b;c,3\nz,,4\n", performers=None)
    never = float("inf")
    assert [times(project, name) for name in "xyz"] == [[1, 2, never], [never, 3, 3], [4, 4, 4]]
    assert load(CLEAN, performers=None).performers == ()


def test_other_headers_can_be_named(load):
    text = "Vorgang;Dauer (h);Nach\nx;1,5;\ny;2;x\n"
    columns = {"id": "vorgang", "duration": "Dauer (h)", "after": "Nach"}
    project = load(text, columns=columns)
    assert (links(project)["y"], times(project, "x"), project.clock.time_unit) == (
        ["x"],
        [1.5] * 2,
        "hours",
    )
    assert "did you mean 'Nach'" in refusal(load, text, columns=columns | {"after": "Nachh"})
    assert "unknown field 'durtion'" in refusal(load, text, columns={"durtion": "Dauer"})


def test_summary_rows_pass_their_links_on_and_take_no_time(load):
    project = load("id,outline level,days,after\n1,1,1,\n2,1,5,1\n3,2,2,\n4,2,3,3\n5,1,1,2\n")
    assert links(project) == {
        "1": [],
        "2": ["1", "3", "4"],
        "3": ["1"],
        "4": ["3", "1"],
        "5": ["2"],
    }
    assert project.is_milestone(project.jobs[1])


ROWS = [["ID", "Name", "Duration (days)", "Predecessors"], [1, "Café", 1.5], [2, "Plan", 2, 1]]


def test_a_workbook_is_searched_for_its_table(tmp_path, load):
    rows = [["Spring plan"], [], *([None, *row] for row in [*ROWS, [3, "Ship", 1200.25, "1,2"]])]
    path = write_workbook(tmp_path / "tasks.xlsx", {"Notes": [["Read me"]], "Plan": rows})
    assert load_project(path, performers=2) == load(CLEAN)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (cell("A4", 3) + cell("C4", 1) + '<c r="D4" t="e"><v>#REF!</v></c>', "unknown job '#REF!'"),
        (cell("XFD1048576", 1), "far beyond its table"),
    ],
)
def test_workbooks_with_errors_or_stray_cells(tmp_path, cells, cause):
    path = write_workbook(tmp_path / "t.xlsx", {"Plan": ROWS}, f'<row r="4">{cells}</row>')
    assert cause in refusal(load_project, path, performers=1)


def test_a_damaged_workbook(tmp_path, load):
    whole = write_workbook(tmp_path / "whole.xlsx", {"Plan": ROWS}).read_bytes()
    assert "not a readable xlsx" in refusal(load, whole[:300], "cut.xlsx")


def test_estimates_as_a_table(tmp_path):
    written = document(job("x"), job("y", durations={"a": 1, "b": 2}), job("z"))
    table = "Job;Performer;Duration (h);Min;Max\nx;;0,5;;\ny;b;;1;2\nz;;;;\n"
    project = load_project(written, estimates=saved(tmp_path, "e.csv", table))
    assert [times(project, name) for name in "xyz"] == [[30, 30], [1, 90], [10, 10]]
    assert "no duration is given for 'z'" in project.warnings[0]
    bare = saved(tmp_path, "e.csv", "job,duration\nx,3\ny,3\n")
    message = refusal(load_project, written, estimates=bare)
    assert "e.csv: row 3: durations: job 'y'" in message
    assert "name the performer" in message
