import re
import shlex
from pathlib import Path

import pytest

from airflow_schedopt.cli.main import main
from airflow_schedopt.store import ProjectStore


def test_the_steps_that_it_suggests_work(capsys):
    assert main(["init"]) == 0
    steps = re.findall(r"^  schedopt (.*)", capsys.readouterr().out, re.MULTILINE)
    assert [main([*shlex.split(step), "--time-limit", "1"]) for step in steps] == [0, 0, 0]
    assert Path("report.html").exists()


def test_what_the_comments_suggest_works(capsys):
    main(["init"])
    main(["solve", "project.yaml", "--out", "plan.json"])
    estimates = Path("estimates.yaml").read_text()
    Path("slow.yaml").write_text(estimates.replace("warehouse: 21", "warehouse: 70"))
    assert main(["check", "project.yaml", "plan.json", "--estimates", "slow.yaml"]) == 3
    assert "Verdict: unstable" in capsys.readouterr().out

    for file in (Path("project.yaml"), Path("estimates.yaml")):
        file.write_text(re.sub(r"(?m)^# (?= *[a-z_]+:)", "", file.read_text()))
    assert main(["solve", "project.yaml", "--estimates", "estimates.yaml"]) == 0
    printed = capsys.readouterr()
    assert "running" in printed.out and "2027-01-04" in printed.out
    assert printed.err == ""


def test_the_dag_runs_in_airflow(dag_runner, tmp_path):
    main(["init", "starter"])
    dag = tmp_path / "starter/plan_dag.py"
    dag.write_text(dag.read_text().replace("notifiers=[],", "notifiers=[], time_limit=1,"))
    run = dag_runner.run(dag)
    assert run.state == "success"
    store = ProjectStore("starter/plans", "sales-refresh")
    assert store.current().number == 1
    assert store.alerts(1) == []
    assert b"Gantt chart" in store.read_result(run.returned["replanning.report"]["result"])


@pytest.mark.parametrize("make", [Path.touch, lambda path: path.symlink_to("elsewhere")])
def test_nothing_is_written_if_one_name_is_taken(make, capsys, tmp_path):
    make(Path("plan_dag.py"))
    assert main(["init"]) == 2
    assert "already has plan_dag.py" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["plan_dag.py"]
