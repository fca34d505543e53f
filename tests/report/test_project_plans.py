"""Plans with resources, link types and a calendar, read back from the page."""

import re

import pytest

from airflow_schedopt import render_report, solve
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.report.page import environment
from tests.support.pages import parse

# From a Thursday: `dig` takes until Monday evening, and `pour` Friday and Monday.
SITE = {
    "time_unit": "days",
    "start": "2027-03-04T08:00:00Z",
    "calendar": {"holidays": ["2027-03-10"]},
    "resources": {"crew": 3},
    "jobs": [
        {"id": "dig", "duration": 3, "uses": {"crew": 2}},
        {
            "id": "pour",
            "duration": 2,
            "uses": {"crew": 1},
            "after": [{"job": "dig", "type": "SS", "lag": 1}],
        },
        {"id": "cure", "duration": 6, "after": [{"job": "pour", "lag": -1}], "deadline": 7},
    ],
}


def drawn(project, *jobs):
    plan = environment().get_template("plan.html").module
    return parse(str(plan.plan_section(project, Schedule(jobs))))


@pytest.fixture(scope="module")
def site():
    times = {"dig": (0, 3), "pour": (1, 3), "cure": (2, 8)}
    return drawn(build_project(SITE), *(ScheduledJob(job, (), *at) for job, at in times.items()))


def test_bars_and_days_off_lie_at_their_dates(site):
    bars = site.one("svg", "bars")
    day = bars.one("line", "end").percent("x1") / (12 + 9 / 24)  # 17:00 on 16 March.

    def days(shape):
        left = shape.percent("x") / day + 4 + 8 / 24
        return pytest.approx((left, left + shape.percent("width") / day), abs=0.01)

    jobs = {job.text.split()[0]: job.one("svg") for job in bars.all("g", "job") if job.text}
    assert days(jobs["pour"]) == (5 + 8 / 24, 8 + 17 / 24)
    assert days(jobs["cure"]) == (8 + 8 / 24, 16 + 17 / 24)
    assert [days(shade) for shade in bars.all("rect", "off")] == [(6, 8), (10, 11), (13, 15)]
    assert "due 17:00 on 15 Mar" in bars.one("svg", "due", "late").text


def test_links_and_resources_are_shown(site):
    rows = {row[0]: row[1:5] for row in site.sections["plan"].rows}
    assert rows["pour"] == ["crew", "dig (SS + 1 d)", "08:00 on 5 Mar", "17:00 on 8 Mar"]
    assert rows["cure"][:3] == ["", "pour (FS - 1 d)", "08:00 on 8 Mar"]
    assert len(site.one("svg", "bars").all("path", "arrow", "unusual")) == 2
    assert site.sections["usage"].one("h3").text == "crew size 3, full for 2 working days"


def test_jobs_without_a_performer_get_rows_and_idle_slots_do_not():
    waits = [{"id": name, "duration": 4, "max_team": 0} for name in "ab"]
    project = build_project({"performers": 50, "jobs": [*waits, {"id": "c", "duration": 1}]})
    page = drawn(
        project,
        ScheduledJob("a", (), 0, 4),
        ScheduledJob("b", (), 0, 4),
        ScheduledJob("c", ("slot-7",), 0, 1),
    )
    rows = [row.one("span").text for row in page.one("div", "names").all("div")]
    assert rows == ["slot-7", "no performer", "no performer"]
    assert "49 performers" in page.one("figcaption").text


def test_very_many_jobs_share_rows():
    jobs = [ScheduledJob(f"job-{n}", (), n, n + 1) for n in range(6000)]
    project = build_project({"jobs": [{"id": job.id, "duration": 1} for job in jobs]})
    assert len(drawn(project, *jobs).one("div", "names").all("div")) == 2000


def test_the_whole_page_names_a_missed_deadline_and_the_size_that_would_meet_it():
    jobs = [{"id": name, "duration": 5, "uses": {"crane": 1}, "deadline": 6} for name in "ab"]
    project = build_project({"resources": {"crane": 1}, "jobs": jobs})
    html = render_report(project, solve(project), time_limit=30, workers=1)
    page = parse(html)
    assert "1 of 2 deliverables' deadlines is missed" in page.one("p", "answer").text
    assert "2 is the least size found that meets every deadline" in page.sections["whatif"].text
    assert not re.findall(r"\b(?:nan|inf|None)\b", html.split("</style>")[1])
