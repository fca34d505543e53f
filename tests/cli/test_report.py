import json
from pathlib import Path

import pytest

from airflow_schedopt.cli.main import main
from tests.support.pages import parse
from tests.support.stores import A_SLOW, PAIR, written


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    written(tmp_path / "pair.json", PAIR)
    written(tmp_path / "slow.json", A_SLOW)


def test_it_prints_the_answer_with_which_the_page_opens(capsys):
    assert main(["report", "pair.json", "--out", "pages/pair.html"]) == 0
    page = parse(Path("pages/pair.html").read_text(encoding="utf-8"))
    assert capsys.readouterr().out.splitlines() == [
        page.one("p", "answer").text,
        "The report is in pages/pair.html",
    ]


def test_an_unstable_plan_is_reported_and_is_no_alert(capsys):
    main(["solve", "pair.json", "--out", "plan.json"])
    capsys.readouterr()
    given = ["--schedule", "plan.json", "--estimates", "slow.json"]
    assert main(["report", "pair.json", *given, "--out", "pair.html", "--json"]) == 0
    assert "another plan ends 14 min sooner" in json.loads(capsys.readouterr().out)["summary"]


def test_a_page_never_replaces_a_plan(capsys):
    Path("plan.json").write_text("{}")
    assert main(["report", "pair.json", "--previous", "plan.json", "--out", "plan.json"]) == 2
    assert ".html" in capsys.readouterr().err
    assert Path("plan.json").read_text() == "{}"


def test_a_page_that_cannot_be_written_is_kept(capsys, tmp_path):
    assert main(["report", "pair.json", "--out", "pair.json/page.html"]) == 2
    (kept,) = tmp_path.glob("schedopt-*.html")
    assert str(kept) in capsys.readouterr().err
    assert "plan" in parse(kept.read_text(encoding="utf-8")).sections
