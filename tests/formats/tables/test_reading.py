"""What the reader says of its work, and of what it cannot tell."""

import csv
import json
from pathlib import Path

import pytest

from airflow_schedopt import load_project
from airflow_schedopt.cli.main import main
from airflow_schedopt.formats.load import parse_project
from tests.support.inputs import document, job, refusal, saved, times

EXPORT = """\
ID,Active,Name,Duration,Start,Finish,Predecessors,Resource Names,Outline Level,% Complete,Notes
1,Yes,Roof,4 days,Thu 6/3/27,Tue 6/8/27,,,1,0%,
2,Yes,Felt,2 days,Thu 6/3/27,Fri 6/4/27,,Ada,2,40%,
3,Yes,Gutter,1 day,Thu 6/3/27,Thu 6/3/27,,Ada,2,0%,soon
4,Yes,Tile,2 days,Mon 6/7/27,Tue 6/8/27,2,Ada,2,0%,
5,No,Skylight,9 days,Mon 6/7/27,Thu 6/17/27,2,,1,0%,
"""
DATED = "ID,Days,Start,Finish,Predecessors,Outline Level\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, "roof.csv", EXPORT)

    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr()

    return run


def test_validate_shows_its_work(command):
    printed = command("validate roof.csv")
    for said in (
        "'Resource Names' as resources",
        "working time (Mon to Fri, 8 h a day)",
        "1 summary row, shown by 'Outline Level': row 2",
        "No performers are given",
        "span 4 working days and end on 8 June 2027, which agrees",
    ):
        assert said in printed.out
    assert "left out as inactive: row 6" in printed.err
    assert "not used: '% Complete'\n" in printed.err
    assert json.loads(command("validate roof.csv --json").out)["reading"][0] in printed.out


def test_solve_explains_a_later_finish_and_dates_the_plan(command):
    Path("site.yaml").write_text("holidays: [7 June 2027]\ntimezone: Europe/Oslo\n")
    printed = command("solve roof.csv --calendar site.yaml --out plan.csv --workers 1")
    assert "makespan 5 working days, ending at 2027-06-10 17:00" in printed.out
    assert "waiting for performers or resources adds 1 working day" in printed.out
    assert "'Duration' as duration" in printed.err
    rows = {row["name"]: row for row in csv.DictReader(Path("plan.csv").read_text().splitlines())}
    assert min(row["start_at"] for row in rows.values()) == "2027-06-03T08:00:00+02:00"
    assert rows["Roof"]["end_at"] == "2027-06-10T17:00:00+02:00"
    assert "is stable" in command("check roof.csv plan.csv --calendar site.yaml --workers 1").out
    assert "makespan 4 working" in command("solve roof.csv --resource Ada=2 --workers 1").out


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,2,2027-06-07,2027-06-08,,1\n2,1,2027-06-11,2027-06-11,1,1", "starts row 3 later"),
        ("1,3,2027-06-07,2027-06-09,,1\n2,3,2027-06-08,2027-06-10,1,1", "row 3 sooner than"),
        ("1,2,2027-06-07,2027-06-09,,1\n2,1,2027-06-10,2027-06-10,1,1", "row 2 span more"),
        ("1,2,2027-06-07,2027-06-08,,1\n2,0,2027-06-09,2027-06-09,1,1", "agrees"),
    ],
)
def test_why_the_files_finish_differs(read, rows, cause):
    project = read(DATED + rows)
    assert cause in project.reading.finish.compared(project.clock)


def test_dates_show_a_week_of_six_days(read):
    project = read(f"{DATED}1,6,2027-06-07,2027-06-12,,1\n2,7,2027-06-14,2027-06-21,1,1")
    assert project.clock.calendar.days == (0, 1, 2, 3, 4, 5)


def test_dates_that_could_be_either_are_not_guessed(read):
    text = f"{DATED}1,1,06/07/2027,06/07/2027,,1\n"
    both = "could be 6 July 2027 or 7 June 2027"
    assert read(text).clock.start is None
    assert both in read(text).warnings[0]
    assert both in refusal(read, text, columns={"release": "Start"})
    settled = read(f"{text}2,2,07/07/2027,08/07/2027,1,1\n")
    assert settled.clock.start.month == 7


def test_two_readings_of_the_links_are_both_named(read):
    text = "Task,WBS,Days,Predecessors\nRoof,1,8,\nFelt,1.1,8,\nYard,2,1,\nTidy,3,2,2\n"
    assert "could be WBS 2, or row number 2, which is WBS 1.1" in refusal(read, text)
    for key, earlier in (("WBS", "2"), ("row", "1.1")):
        assert read(text, columns={"id": key}).jobs[-1].after[0].job == earlier


def test_many_failed_links_get_one_cause(read):
    rows = [f"{n},K{n},1,K{n - 1}\n" for n in range(1, 40)]
    message = refusal(read, "ID,Sign,Days,After\n" + "".join(rows))
    assert "\n" not in message
    assert "39 of 39 links name no job" in message
    assert "--column 'id=Sign'" in message


def test_a_column_that_looks_like_links_is_named(read):
    assert "--column 'after=Parent'" in read("ID,Days,Parent\nx,5,\ny,2,x\n").warnings[0]


def test_no_hint_would_lose_a_link(read):
    assert "did you mean" not in refusal(read, "ID,Days,After\nA,1,\nC,1,AX\n")
    written = document(job("extract"), job("b"), job("c", after="extract, b"))
    assert "list each on its own" in refusal(load_project, written)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Felt,2,\nTile,3,Felt\n", {}, "has no header row"),
        ("ID,Days,Resources\na,1,Ada", {"resources": {"Adda": 2}}, "did you mean 'Ada'"),
        ("ID,Days,Resources\na,1,Ada[300%]", {"resources": {"Ada": 2}}, "up to 3 are needed"),
        ("ID,Days\na,1", {"resources": {"Ada": 0}}, "expected a whole number"),
        ("ID,Days\na,1", {"sheet": "Plan"}, "is not a workbook"),
        ("ID,Days\na,1", {"calendar": "standrad"}, "a calendar is standard, none"),
        ("ID,Days\na,1", {"calendar": {"hours": "late"}}, "calendar: hours: expected a shift"),
        ("ID,Days\na,NaN", {}, "has no duration"),
        ("ID,Name,Days,After\n1,a,1,\n2,b,,1", {}, "row 3: job '2': has no duration"),
    ],
)
def test_refusals(read, text, options, cause):
    assert cause in refusal(read, text, **options)


def test_settings_also_apply_to_a_project_file_and_to_its_estimates(tmp_path):
    written = document(job("x", "1d", uses={"hoist": 1}), job("y"), resources={"hoist": 1})
    estimates = saved(tmp_path, "e.csv", "job,duration\ny,7 edays\n")
    project = load_project(
        written, estimates=estimates, calendar="standard", resources={"hoist": 3}
    )
    assert (times(project, "x")[0], times(project, "y")[0]) == (480, 2400)
    assert (project.resources, written["resources"]) == ({"hoist": 3}, {"hoist": 1})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_saved_as_txt_is_no_table(tmp_path, encoding):
    path = saved(tmp_path, "p.txt", "\n " + json.dumps(document()), encoding)
    assert load_project(path).jobs[0].id == "x"


def test_a_project_is_parsed_once_and_built_many_times(tmp_path):
    path = saved(tmp_path, "p.yaml", "jobs:\n  - {id: x, duration: 5, release: 2027-06-07}\n")
    parsed = parse_project(path)
    estimates = parsed.parse_estimates(saved(tmp_path, "e.csv", "job,duration\nx,8\n"))
    path.unlink()
    assert "line 2" in refusal(parsed.build)
    built = parsed.build(start="2027-06-06", estimates=estimates, deadline="2d")
    assert (built.jobs[0].release, built.jobs[0].cells[None].mean) == (1440, 8)
    assert (built.deadline, parsed.build(start="2027-06-07").deadline) == (2880, None)


def test_validate_describes_a_project_files_keys(command):
    runs = [{"name": "mon", "actual": 9}, {"name": "tue"}]
    written = document(
        job("x", uses={"hoist": 1}, deadline=30),
        dispatch="priority",
        resources={"hoist": 2},
        recorded=True,
        scenarios=runs,
        calendar="standard",
    )
    Path("p.json").write_text(json.dumps(written))
    assert command("validate p.json").out.splitlines()[1:] == [
        "Dispatch: by priority, so a plan is a priority for each job",
        "Calendar: Mon to Fri, 8 h a day",
        "Resources: hoist (2)",
        "Deliverables: x by 30 min",
        "Recorded runs: mon to tue; the real end is known for 1",
    ]
