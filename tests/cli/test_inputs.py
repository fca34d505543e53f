import json

from airflow_schedopt import load_project
from airflow_schedopt.cli.main import main
from tests.support.inputs import saved


def test_validate_counts_and_warns(tmp_path, capsys):
    path = saved(tmp_path, "tasks.csv", "Step,Duration,After\nx,1,\ny,2,x\n")
    assert main(["validate", str(path), "--performers", "3", "--column", "id=Step", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["jobs"], result["performers"], len(result["warnings"])) == (2, 3, 1)


def test_validate_summarises_progress(tmp_path, capsys):
    project = saved(tmp_path, "p.yaml", "performers: [a]\njobs: [{id: x, duration: 9}]")
    estimates = saved(tmp_path, "e.yaml", "now: 4\nprogress: {x: {team: a, start: 0}}")
    arguments = [str(project), "--estimates", str(estimates), "--start", "2027-05-01T02:00"]
    assert main(["validate", *arguments]) == 0
    assert "02:04:00+00:00), with 0 done and 1 running" in capsys.readouterr().out


def test_validate_reports_bad_input_on_standard_error(tmp_path, capsys):
    path = saved(tmp_path, "p.yaml", "performers: 1\njobs: [{id: x, duration: -1}]")
    assert main(["validate", str(path), "--json"]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "p.yaml: line 2: job 'x': duration: cannot be negative" in printed.err


def test_an_import_is_the_same_project_printed_or_written(tmp_path, capsys):
    shop = str(saved(tmp_path, "shop.txt", "1 2\n2 1 1 5 2 1 3 2 4\n"))
    assert main(["import", "fjsp", shop]) == 0
    printed = load_project(saved(tmp_path, "printed.yaml", capsys.readouterr().out))
    for name in ("out.yaml", "out.json"):
        assert main(["import", "fjsp", shop, "--out", str(tmp_path / name)]) == 0
        assert "2 jobs, 1 link, 2 performers" in capsys.readouterr().out
        assert load_project(tmp_path / name) == printed
    assert json.loads((tmp_path / "out.json").read_text())["format_version"] == 1


def test_a_failed_import_leaves_the_output_alone(tmp_path, capsys):
    tasks = [{"name": "a", "runtime": 1, "parents": ["a"]}]
    trace = saved(tmp_path, "run.json", json.dumps({"workflow": {"tasks": tasks}}))
    out = saved(tmp_path, "p.yaml", "kept")
    assert main(["import", "wfformat", str(trace), "--performers", "2", "--out", str(out)]) == 2
    assert "a -> a" in capsys.readouterr().err
    assert out.read_text() == "kept"


def test_schema_prints_either_kind(capsys):
    for arguments, key in (([], "jobs"), (["estimates"], "progress")):
        assert main(["schema", *arguments]) == 0
        assert key in json.loads(capsys.readouterr().out)["properties"]
