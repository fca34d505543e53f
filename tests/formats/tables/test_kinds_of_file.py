"""One small file for each way in which planners write a plan, with its makespan worked by hand."""

import pytest

from airflow_schedopt import load_project, solve
from tests.support.inputs import links, refusal
from tests.support.workbooks import write_workbook

PROJECT = "ID,Active,Task Mode,Name,Duration,Predecessors,Outline Level\n"
PLAIN = "ID,Name,Duration,Predecessors\n"
STAFFED = "ID,Name,Duration,Predecessors,Resource Names\n"
DATED = (
    "ID,Name,Duration,Start,Finish,Predecessors\n"
    "1,Survey,3 days,2027-06-07,2027-06-09,\n"
    "2,Report,2 days,2027-06-14,2027-06-15,\n"
)
ALONE = {"performers": 1}

KINDS = {
    "dotted outline": (
        "ID,Name,Days,Predecessors,WBS\n1,Roof,5,,1\n2,Felt,2,,1.1\n3,Tile,3,2,1.2\n4,Tidy,1,1,2",
        ALONE,
        6,
    ),
    "dotted ids": ("No,Task,Days,After\n1.0,Roof,5,\n1.1,Felt,2,\n1.2,Tile,3,1.1", ALONE, 5),
    "numbered names": ("Task,Days\n1. Roof,5\n1.1 Felt,2\n1.2 Tile,3", ALONE, 5),
    "indentation": (f"{PLAIN}1,Roof,5d,\n2,  Felt,2d,\n3,  Tile,3d,2\n4,Tidy,1d,1", ALONE, 6),
    "a stray space": (f"{PLAIN}1,Roof,5d,\n2, Felt,2d,\n3,Tile,3d,2", ALONE, 10),
    "dashes": ("#,Task,Best,Likely,Worst\n1,Roof,\u2014,\u2014,\u2014\n2,  Felt,1,4,7", ALONE, 4),
    "marked summaries": (
        "Name,Days,Summary\nAll,6,Yes\nRoof,5,Yes\nFelt,5,No\nYard,1,Yes\nTidy,1,No",
        ALONE,
        6,
    ),
    "kinds of row": ("Name,Type,Days\nRoof,Phase,5\nFelt,Task,2\nTile,Task,3", ALONE, 5),
    "kinds of work": ("Name,Type,Days\nEssay,Group,5\nQuiz,Single,2", ALONE, 7),
    "parents": ("ID,Days,Parent,After\nroof,5,,\nfelt,2,roof,\ntile,3,roof,felt", ALONE, 5),
    "summaries by dates": (
        "Task,Duration,Start,Finish,Predecessors\nRoof,5d,06/07/27,06/11/27,\n"
        "Felt,2d,06/07/27,06/08/27,\nTile,3d,06/09/27,06/11/27,2",
        ALONE,
        5,
    ),
    "a numbered step is work": ("ID,Days,After\n1,9,\n1.1,2,1\n1.2,3,1.1", {}, 14),
    "one of each": (f"{STAFFED}1,a,3d,,Roofer\n2,b,2d,,roofer\n3,c,4d,,Glazier", {}, 5),
    "all who are named": (f'{STAFFED}1,a,3d,,"Roofer,Hoist"\n2,b,2d,,Hoist;Glazier', {}, 5),
    "more of one": (f"{STAFFED}1,a,3d,,Hoist\n2,b,2d,,Hoist", {"resources": {"Hoist": 2}}, 3),
    "shares": (f"{STAFFED}1,a,3d,,Ada[50%]\n2,b,3d,,Ada[50%]\n3,c,1d,,Ada[25%]", {}, 4),
    "thirds": (STAFFED + "".join(f"{n},a,2d,,Ada[33%]\n" for n in range(4)), {}, 4),
    "materials": (f'{STAFFED}1,a,3d,,"Sand[2 t],Fee[$1,000.00]"\n2,b,2d,,Sand[1 t]', {}, 3),
    "amounts": ("ID,Days,Crew\na,3,2\nb,2,2\nc,3,1", {"resources": {"Crew": 3}}, 5),
    "inactive": (
        f"{PROJECT}1,Yes,,a,3 days,,1\n2,No,,b,20 days,1,1\n3,Yes,,c,2 days,2,1",
        {},
        5,
    ),
    "dates unused": (DATED, {}, 3),
    "dates kept": (DATED, {"columns": {"release": "Start"}}, 7),
    "dates as numbers": (
        "ID,Days,Start,End\n1,2,46545,46546\n2,1,46552,46552",
        {"columns": {"release": "Start"}},
        6,
    ),
    "placed by hand": (
        "ID,Task Mode,Duration,Start\n1,Auto Scheduled,1 day,Mon 6/7/27\n"
        "2,Manually Scheduled,2 days,Mon 6/14/27\n3,Auto Scheduled,1 day,Mon 6/28/27",
        {},
        7,
    ),
    "constraints": (
        "ID,Days,Start,Finish,Constraint Type,Constraint Date\n"
        "1,1,7 Jun 2027,7 Jun 2027,As Soon As Possible,NA\n"
        "2,2,14 Jun 2027,15 Jun 2027,Start No Earlier Than,14 Jun 2027",
        {},
        7,
    ),
    "dates alone": (
        "Task,Start,End,After\na,2027-06-04,2027-06-07,\nb,2027-06-08,2027-06-08,a",
        {},
        5,
    ),
    "an export's weeks": (f"{PROJECT}1,,,a,3 wks,,1\n2,,,b,4 hrs,1,1\n3,,,c,1 mon,2,1", {}, 35.5),
    "a calendar given": (f"{PLAIN}1,a,1 day,\n2,b,16 hrs,1", {"calendar": "standard"}, 3),
    "no calendar": (f"{PLAIN}1,a,1 day,\n2,b,12 hrs,1", {}, 1.5),
    "a calendar refused": (f"{PROJECT}1,,,a,1 wk,,1", {"calendar": "none"}, 7),
    "elapsed lag": (f"{PLAIN}1,a,2 days,\n2,b,1 day,1FS+21 edays", {}, 18),
    "link types": (f"{PLAIN}1,a,6d,\n2,b,5d,1SS+3d\n3,c,2d,2FF+2d\n4,d,1d,3SF+4d", {}, 12),
    "a lead": (f"{PLAIN}1,a,6d,\n2,b,5d,1FS-2d", {}, 9),
    "a column of types": ("ID,Days,After,Link Type,Lag\na,6,,,\nb,5,a,Start to Start,2", {}, 7),
    "GanttProject's lag": ("ID,Days,Predecessors\n0,2,\n1,4,0-FS=P3D\n2,5,1-SS", {}, 10),
    "GanttProject's two tables": (
        "ID,Name,Begin date,End date,Duration,Completion,Predecessors,Resources,Assignments\n"
        "0,Felt,6/7/27,6/10/27,4,0,,Ada,7:50.00\n1,Tile,6/7/27,6/9/27,3,0,,Ada,7:50.00\n\n\n"
        "ID,Name,Default role,e-mail\n7,Ada,Default:0,\n",
        {},
        4,
    ),
    "camel case": (
        "jobID,predecessorJobIDs,bestCaseDays,expectedDays,worstCaseDays\nx,,1,2,9\ny,x,3,4,5",
        {},
        7,
    ),
    "extra words": ("Label,Duration of work (days),Preceding tasks\nx,2,\ny,6,x", {}, 8),
    "ids under another header": ("Description,Sign,Days,After\nFelt,F,2,\nTile,T,3,F", {}, 5),
    "successors": ("ID,Days,Successors\nx,2,y\ny,6,", {}, 8),
    "both directions": ("ID,Days,After,Successors\nx,2,,y;z\ny,6,xSS,End\nz,5,,End", {}, 7),
    "arrows": ("Activity,Days\n1-2,2\n1-3,7\n2-3,4\n3-4,1", {}, 8),
    "two header rows": (
        "1;2;3;4;5\n\u2116;Duration, days;;;After\n;min;most likely;max;\n1;1;2;9;\n2;2;2;2;1",
        {},
        5,
    ),
    "numbered columns": ("N,Task,Days,After\n1,2,3,4\n1,Felt,2,\n2,Tile,4,1", {}, 6),
    "ranges in a cell": (
        'ID,Duration,After\nx,"(2, 3, 10) days",\ny,1-3 days,x\nz,1/1/7d,y',
        {},
        8,
    ),
    "gates": ("Type,ID,Days,After\nMilestone,go,,\nTask,x,4,go\nTask,End,,x", {}, 4),
    "a numbered empty row": (f"{PROJECT}1,Yes,,a,3 days,,1\n2,,,,,,\n3,Yes,,b,2 days,1,1", {}, 5),
    "joined letters": ("ID,Days,After\nP,1,\nQ,6,\nR,2,PQ", {}, 8),
    "links over several cells": ("ID,Days,After\nP,1,NA\nQ,6,NA\nR,2,P,Q", {}, 8),
    "row numbers": ("Task,Duration,Predecessors\nTest,2d,\n,,\nFix,4d,1\nTest,1d,3", {}, 7),
    "row numbers beside an outline": (
        "Task,WBS,Days,Predecessors\nRoof,1,9,\nFelt,1.1,4,\nTile,1.2,5,2\nTidy,2,1,3",
        {},
        10,
    ),
    "minus one for no link": ("ID,Days,After\n1,2,-1\n2,3,1", {}, 5),
    "Primavera's short headers": ("Act ID,Activity Name,OD,Preds\nA1,x,2d,\nA2,y,4d,A1", {}, 6),
    "a column of units": ("ID,Duration,Unit,After\na,2,weeks,\nb,3,days,a", {}, 17),
    "units of quantities": ("ID,Duration,Unit,After\na,2,m,\nb,3,days,a", {}, 5),
    "a header's unit goes first": ("ID,Duration (days),Unit\na,2,hours", {}, 2),
    "levels of an outline": ("ID,Days,Level\na,5,1\nb,2,2\nc,3,2", ALONE, 5),
    "levels of importance": ("ID,Days,Level\na,5,1\nb,2,2\nc,1,1", ALONE, 8),
    "levels of a network": ("ID,Days,After,Level\na,3,,1\nb,2,a,2\nc,2,a,2", {}, 5),
    "a milestone after a summary by dates": (
        "ID,Duration,Start,Finish,Predecessors\n1,5d,2027-06-14,2027-06-18,\n"
        "2,2d,2027-06-14,2027-06-15,\n3,3d,2027-06-16,2027-06-18,2\n4,0d,2027-06-18,2027-06-18,1",
        ALONE,
        5,
    ),
    "work named for its milestone": (
        "Task,Start,End,After\nMilestone 1,2027-06-01,2027-06-10,\n"
        "Gate,2027-06-11,2027-06-11,Milestone 1",
        {},
        10,
    ),
    "offsets beside dates": (
        "ID,Duration,Start (days),End (days),Start Date,End Date\na,7,0,7,2027-06-07,2027-06-15\n"
        "b,1,7,8,2027-06-16,2027-06-16",
        {"columns": {"release": "Start Date"}},
        8,
    ),
    "phases without links": (
        "Task,Start,End\nRoof,2027-06-01,2027-06-05\nFelt,2027-06-01,2027-06-02\n"
        "Tile,2027-06-03,2027-06-05\nYard,2027-06-06,2027-06-08\nDig,2027-06-06,2027-06-06\n"
        "Rake,2027-06-07,2027-06-08",
        ALONE,
        8,
    ),
    "one long task without links": (
        "Task,Start,End\nWatch,2027-06-01,2027-06-05\nFelt,2027-06-01,2027-06-02\n"
        "Tile,2027-06-03,2027-06-05",
        ALONE,
        10,
    ),
    "summaries as long as one part": (
        "ID,Duration,Start,Finish,Predecessors,Resource Names\n1,2d,2027-06-07,2027-06-08,,\n"
        "2,2d,2027-06-07,2027-06-08,,Ada\n3,3d,2027-06-09,2027-06-11,,\n"
        "4,3d,2027-06-09,2027-06-11,2,Ada\n5,1d,2027-06-09,2027-06-09,2,Ben",
        ALONE,
        6,
    ),
    "joined names": (f"{STAFFED}1,a,3d,,Ada/Ben\n2,b,2d,,Ben\n3,c,1d,,Ben and Cy", {}, 6),
    "a name with a slash": (f"{STAFFED}1,a,3d,,UI/UX\n2,b,2d,,UI/API", {}, 3),
    "counts": (
        f"{STAFFED}1,a,3d,,Mason x2\n2,b,2d,,2 x Mason\n3,c,1d,,Mason:2\n4,d,6d,,Mason",
        {"resources": {"Mason": 3}},
        6,
    ),
    "Project in Spanish": (
        "Id,Activo,Nombre,Duración,Predecesoras,Nivel de esquema\n1,Sí,Techo,7 días,,1\n"
        "2,Sí,a,2 días,,2\n3,Sí,b,1 sem,2,2\n4,No,c,30 días,,1",
        ALONE,
        7,
    ),
    "GanttProject in Korean": (
        "ID,이름,기간,선행 작업,개요 번호\n0,지붕,5,,1\n1,a,2,,1.1\n2,b,3,1,1.2",
        ALONE,
        5,
    ),
    "French dates": (
        "Nom,Durée,Date de début,Date de fin\na,3,29 juillet 2027,2 août 2027\n"
        "b,1,3 août 2027,3 août 2027",
        {"columns": {"release": "Date de début"}},
        4,
    ),
    "Jira": (
        "Summary,Issue key,Issue id,Issue Type,Original estimate,Parent,"
        "Inward issue link (Blocks),Inward issue link (Blocks),Inward issue link (Relates)\n"
        "Epic,R-1,11,Epic,,,,,\nFelt,R-2,12,Task,7200,11,,,R-4\nTile,R-3,13,Task,3600,11,X-9,,\n"
        "Tidy,R-4,14,Task,1800,,R-3,R-2,",
        {},
        9000,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_makespan(read, kind):
    text, options, makespan = KINDS[kind]
    assert solve(read(text, **options), workers=1).makespan == pytest.approx(makespan)


@pytest.mark.parametrize(("cell", "is_doubtful"), [("A-C", True), ("B-C", False), ("A-B-C", False)])
def test_letters_joined_by_a_dash_could_be_a_range(read, cell, is_doubtful):
    project = read(f"ID,Days,After\nA,1,\nB,5,\nC,1,\nD,1,{cell}")
    assert any("those between" in warning for warning in project.warnings) == is_doubtful


@pytest.mark.parametrize(("end", "is_working"), [("2027-06-23", True), ("2027-06-21", False)])
def test_a_finish_may_be_the_day_after_the_last(read, end, is_working):
    project = read(
        f"ID,Duration,Start,End,After\na,3,2027-06-14,2027-06-17,\nb,4,2027-06-17,{end},a"
    )
    assert (project.clock.time_unit, bool(project.clock.calendar)) == ("days", is_working)
    assert (project.reading.finish.length, project.reading.finish.by_links) == (7, 7)


def test_projects_workbook_has_sheets_of_resources_and_assignments(tmp_path):
    tasks = [["ID", "Name", "Duration", "Outline Level"]]
    tasks += [[n, name, f"{n} days", 1] for n, name in enumerate("abcd", start=1)]
    sheets = {
        "Task_Table": tasks,
        "Resource_Table": [
            ["ID", "Name", "Type", "Max Units"],
            [1, "Roofer", "Work", "200%"],
            [2, "Slate", "Material", None],
        ],
        "Assignment_Table": [
            ["Task Name", "Resource Name", "% Work Complete", "Work", "Units"],
            *([name, "Roofer", 0, "8h", "100%"] for name in "abc"),
            ["d", "Roofer", 0, "8h", 2],
            *([name, "Slate", 0, "1", 1] for name in "abcd"),
        ],
    }
    project = load_project(write_workbook(tmp_path / "plan.xlsx", sheets))
    assert (project.resources, solve(project, workers=1).makespan) == ({"Roofer": 2}, 7)


def test_primaveras_workbook_has_a_sheet_of_links(tmp_path):
    sheets = {
        "TASK": [
            ["task_code", "wbs_id", "task_name", "target_drtn_hr_cnt"],
            ["Activity ID", "WBS Code", "Activity Name", "Original Duration(d)"],
            ["A10", "R.1", "Felt", 5],
            ["A20", "R.1.1", "Tile", 4],
        ],
        "TASKPRED": [
            ["pred_task_id", "task_id", "pred_type", "lag_hr_cnt"],
            ["Predecessor", "Successor", "Relationship Type", "Lag(h)"],
            ["A10", "A20", "SS", 24],
        ],
    }
    project = load_project(write_workbook(tmp_path / "plan.xlsx", sheets))
    assert solve(project, workers=1).makespan == 7


def test_a_workbooks_outline_may_be_formatting_and_its_sheet_can_be_chosen(tmp_path):
    sheets = {
        "Old": [["Task", "Days", "After"], ["Other", 1]],
        "New": [["Task", "Days"], ["Roof", 3], [("Felt", 1), 3], ["Tidy", 1]],
    }
    path = write_workbook(tmp_path / "plan.xlsx", sheets)
    assert "--sheet NAME" in load_project(path).warnings[0]
    assert links(load_project(path, sheet="new")) == {"Roof": ["Felt"], "Felt": [], "Tidy": []}
    assert "did you mean 'New'" in refusal(load_project, path, sheet="Neww")
