"""Details of exports and typed sheets that would change the plan unseen if they were missed."""

import pytest

from airflow_schedopt import load_project, solve
from tests.support.inputs import links, refusal
from tests.support.workbooks import write_workbook

STAFFED = "ID,Name,Duration,Predecessors,Resource Names\n"
CONSTRAINED = (
    "ID,Duration,Start,Finish,Predecessors,Outline Level,Constraint Type,Constraint Date\n"
    "1,2d,2027-06-07,2027-06-08,,1,As Soon As Possible,NA\n"
    "2,2d,2027-06-15,2027-06-16,1,1,{},2027-06-16"
)


def makespan(project):
    return solve(project, workers=1).makespan


def warns(project, words):
    return any(words in warning for warning in project.warnings)


def workbook(folder, **sheets):
    rows = {name: [row.split("|") for row in text.split("\n")] for name, text in sheets.items()}
    return load_project(write_workbook(folder / "plan.xlsx", rows))


def test_a_sheet_of_links_goes_before_the_bare_list_of_predecessors(tmp_path):
    project = workbook(
        tmp_path,
        TASK="Activity ID|Original Duration(d)|(*)Predecessors\nA1|5\nA2|4|A1\nA3|1|A2",
        TASKPRED="Predecessor|Successor|Relationship Type|Lag(d)\nA1|A2|SS|2",
    )
    assert makespan(project) == 7


def test_an_assignment_may_say_that_its_resource_is_a_material(tmp_path):
    project = workbook(
        tmp_path,
        TASK="Activity ID|Original Duration(d)\nA1|5\nA2|4",
        TASKRSRC="Resource ID|Activity ID|(*)Resource Type\nS|A1|Material\nC|A1|Labor",
    )
    assert project.resources == {"C": 1}


def test_a_french_textbooks_headers(read):
    project = read("Tâche;Durée (j);Antériorités\nA;5;\nB;3;A")
    assert (project.clock.time_unit, makespan(project)) == ("days", 8)


@pytest.mark.parametrize(
    ("resources", "assignments", "material"),
    [
        ("Nr.|Name|Art|Max. Einheiten", "Vorgangsname|Ressourcenname|Einheiten", "Material"),
        ("Id|Nombre|Tipo|Capacidad máxima", "Nombre de tarea|Nombre del recurso|Unidades", "Costo"),
        ("N°|Nom|Type|Capacité max.", "Nom de la tâche|Nom de la ressource|Unités", "Matériel"),
    ],
)
def test_side_sheets_in_other_languages(tmp_path, resources, assignments, material):
    project = workbook(
        tmp_path,
        Tasks="ID|Name|Days\n1|a|2\n2|b|2\n3|c|2",
        Resources=f"{resources}\n1|Ada||200%\n2|Sand|{material}",
        Assignments=f"{assignments}\na|Ada|100%\nb|Ada|100%\nc|Ada|200%\na|Sand|1",
    )
    assert (project.resources, makespan(project)) == ({"Ada": 2}, 4)


@pytest.mark.parametrize(("rows", "is_named"), [("Felt|Ada\nTile|Ada", True), ("1|x\n2|y", False)])
def test_an_unread_sheet_that_names_tasks_gets_a_warning(tmp_path, rows, is_named):
    project = workbook(tmp_path, Plan="ID|Name|Days\n1|Felt|2\n2|Tile|2", More=f"Mit|Ki\n{rows}")
    assert warns(project, "'More' names tasks") == is_named


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("After,Type,Lag", "a,SS,2", 7),
        ("After,Link", "a,Start-to-Start", 5),
        ("After,Relationship", "a,SS+2", 7),
        ("After,Relationship", '"a,b","FS - 1 day, FF"', 9),
        ("After,Lag/Lead (days)", "a,-2", 8),
        ("After,Initials", "a,SS", 10),
        ("Predecessor 1,Type 1,Lag 1,Predecessor 2,Type 2,Lag 2", "b,FS,0,a,SS,3", 8),
        ("Predecessor 1,Type 1,Lag 1,Predecessor 2,Type 2,Lag 2", ",,,a,FF,1", 6),
    ],
)
def test_types_and_lags_in_columns_of_their_own(read, headers, cells, expected):
    assert makespan(read(f"ID,Days,{headers}\na,5\nb,1\nc,5,{cells}")) == expected


def test_types_that_cannot_be_matched_to_links_are_refused(read):
    text = "ID,Days,After,Link Type\na,1\nb,1\nc,1\nd,1,a;b;c,SS;FS"
    assert "has 3 links but the types" in refusal(read, text)


@pytest.mark.parametrize("key", ["Unique ID", "WBS"])
def test_links_go_by_the_column_that_their_header_names(read, key):
    project = read(f"ID,{key},Days,{key} Predecessors\n1,2,5,\n2,1,1,\n3,3,4,2")
    assert links(project)["3"] == ["1"]


def test_a_list_that_the_export_cut_short_is_explained(read):
    assert "cut the list short" in refusal(read, f'{STAFFED}1,a,1d,,\n2,b,1d,"1,...",')


def test_a_percentage_of_no_duration_gets_a_warning(read):
    project = read("ID,Days,After,Outline Level\n1,,,1\n2,4,,2\n3,1,1SS+50%,1")
    assert warns(project, "lag in percent is 0")


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("Finish No Earlier Than", 8), ("Must Finish On", 8), ("Start On or After", 9)],
)
def test_constraints_that_hold_a_task_back(read, kind, expected):
    project = read(CONSTRAINED.format(kind))
    assert (makespan(project), warns(project, "Constraint")) == (expected, False)


@pytest.mark.parametrize("kind", ["Start On or Before", "Finish On or Before"])
def test_a_latest_date_holds_nothing_back(read, kind):
    project = read(CONSTRAINED.format(kind))
    assert (makespan(project), warns(project, "Constraint")) == (4, True)


def test_a_summary_by_dates_may_name_its_owner(read):
    text = (
        "Task,Duration,Start,Finish,Predecessors,Assigned To\nRoof,5d,2027-06-07,2027-06-11,,{}\n"
        "Felt,2d,2027-06-07,2027-06-08,,Ada\nTile,3d,2027-06-09,2027-06-11,2,Ada"
    )
    assert makespan(read(text.format("Ada"))) == 5
    assert makespan(read(text.format("Ben"), performers=1)) == 10


@pytest.mark.parametrize(("own_link", "is_summary"), [("", True), ("1", False)])
def test_a_row_whose_link_holds_the_rows_below_is_their_summary(read, own_link, is_summary):
    project = read(
        "ID,Duration,Start,Finish,Predecessors\n1,1d,2027-06-07,2027-06-07,\n"
        f"2,3d,2027-06-08,2027-06-10,1\n3,3d,2027-06-08,2027-06-10,{own_link}\n"
        "4,1d,2027-06-10,2027-06-10,3FF",
        performers=1,
    )
    assert makespan(project) == (5 if is_summary else 8)


def test_summaries_by_durations_alone(read):
    text = "ID,Days,After\nall,9,\nroof,5,\nfelt,2,\ntile,3,felt\nyard,4,\ndig,1,tile\nrake,3,dig"
    project = read(text, performers=1)
    assert (makespan(project), links(project)["all"]) == (9, ["roof", "yard"])
    assert warns(project, "by their durations alone")
    assert makespan(read(text, performers=1, columns={"outline": "none"})) == 27


def test_one_row_as_long_as_those_below_needs_another_sign(read):
    text = STAFFED + "1,Roof,5d,,{}\n2,Felt,2d,,Ada\n3,Tile,3d,2,Ada"
    assert makespan(read(text.format(""), performers=1)) == 5
    project = read(text.format("Ben"), performers=1)
    assert (makespan(project), warns(project, "like a summary")) == (10, True)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("3 working days", 3),
        ("2 day(s)", 2),
        ("1 1/2 days", 1.5),
        ("Milestone", 0),
        ("2 sm", 10),
        ("3 jrs", 3),
        ("3 g", 3),
        ("1 mes", 20),
        ("3 个工作日", 3),
        ("3일", 3),
    ],
)
def test_durations_in_other_words(read, cell, days):
    assert makespan(read(f"{STAFFED}1,a,1d,,\n2,b,{cell},1,")) == 1 + days


@pytest.mark.parametrize(
    "text",
    [
        "Nr.;Dauer;Vorgänger;Ressourcennamen\n1;1 Woche;;Ada\n2;8 Std.;1;Ada",
        "ID,Duration,After\n1,5 business days,\n2,8h,1",
    ],
)
def test_other_signs_of_working_time(read, text):
    assert makespan(read(text)) == 6


def test_a_trackers_due_date_is_the_finish_when_nothing_gives_durations(read):
    text = (
        "Name,Start Date,Due Date,Blocked By\na,2027-06-07,2027-06-09,\nb,2027-06-10,2027-06-11,a"
    )
    assert makespan(read(text)) == 5


def test_a_row_for_the_total_duration_is_no_job(read):
    project = read("Task,Days,After\na,5,\nb,3,a\nc,1,\nTotal project duration,8,")
    assert list(links(project)) == ["a", "b", "c"]


def test_amounts_beside_the_resources_are_named_as_unused(read):
    assert warns(read("ID,Days,Resource,Units\n1,5,Ada,50%"), "not used: 'Units'")
    assert not warns(read("ID,Quantity,Days,Resource\n1,40,5,Ada"), "Quantity")


def test_everybody_as_a_resource_gets_a_warning(read):
    assert warns(read(f"{STAFFED}1,a,1d,,Ada\n2,b,1d,,All"), "keep nobody else busy")


@pytest.mark.parametrize("cell", ["7 junio 2027 1:00 p. m.", "2027年6月7日 13:00"])
def test_dates_as_project_writes_them_elsewhere(read, cell):
    start = read(f"ID,Days,Start,Outline Level\n1,1,{cell},1").clock.start
    assert (start.month, start.day, start.hour) == (6, 7, 13)
