"""The package works once installed, away from the checkout and its development tools."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UV = Path(sys.executable).with_name("uv")


def run(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **settings)
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout


def test_parsing_a_dag_that_applies_a_plan_loads_no_numerical_library(tmp_path):
    dag_file = shutil.copy(ROOT / "examples" / "existing-dag" / "exports.py", tmp_path)
    job = {"id": "rebuild_index", "team": ["warehouse-1"], "start": 0, "end": 22}
    (tmp_path / "plan.json").write_text(json.dumps({"jobs": [job]}))
    script = (
        "import runpy, sys\n"
        "print(runpy.run_path(sys.argv[1])['dag'].doc_md)\n"
        "runpy.run_path(sys.argv[2])\n"
        "print('loaded:', sorted({'numpy', 'numba', 'highspy'} & sys.modules.keys()))"
    )
    starter = ROOT / "airflow_schedopt" / "starter" / "plan_dag.py"
    lines = run(sys.executable, "-c", script, dag_file, starter).splitlines()
    assert lines[-2].startswith("Priorities follow a plan: expect 22")
    assert lines[-1] == "loaded: []"


class Installation:
    """A clean environment with the package alone, and a folder to work in."""

    def __init__(self, folder, requirement):
        self.bin = folder / "env" / "bin"
        self.work = folder / "work"
        self.work.mkdir()
        run(UV, "venv", "--python", sys.executable, self.bin.parent, cwd=folder)
        run(UV, "pip", "install", "--python", self.bin / "python", requirement, cwd=folder)
        self._prefix = ()
        self._env = {
            **{k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA"))},
            "PATH": f"{self.bin}{os.pathsep}{os.defpath}",
            "AIRFLOW_HOME": str(folder / "airflow"),
            "AIRFLOW__CORE__DAGS_FOLDER": str(self.work),
            "XDG_CACHE_HOME": str(folder / "cache"),
        }
        found = self.run("python", "-c", "import airflow_schedopt as p; print(p.__path__[0])")
        self.package = Path(found.strip())
        assert self.package.is_relative_to(folder)

    def run(self, program, *arguments):
        return run(*self._prefix, self.bin / program, *arguments, cwd=self.work, env=self._env)

    def set_folder_modes(self, mode):
        # Files are left alone, since uv shares them with other environments by hard links.
        for folder, _, _ in os.walk(self.package):
            Path(folder).chmod(mode)

    def make_read_only(self):
        self.set_folder_modes(0o555)
        if os.geteuid() == 0:
            # Root obeys permissions only once it gives up the capability to override them.
            self._prefix = (shutil.which("setpriv"), "--bounding-set", "-dac_override")
        script = "import os, sys; print(os.access(sys.argv[1], os.W_OK))"
        assert self.run("python", "-c", script, self.package).strip() == "False"

    def do_the_main_job(self):
        def schedopt(command):
            return self.run("schedopt", *command.split())

        assert (self.package / "py.typed").exists()
        schedopt("init")
        plan = json.loads(schedopt("solve project.yaml --out plan.json --json"))
        assert 0 < plan["lower_bound"] <= plan["makespan"]
        checked = schedopt("check project.yaml plan.json --estimates estimates.yaml --json")
        assert json.loads(checked)["verdict"] == "stable"
        schedopt("report project.yaml --schedule plan.json --out report.html --time-limit 2")
        page = (self.work / "report.html").read_text()
        assert "<svg" in page
        assert plan["jobs"][0]["id"] in page

        assert "airflow-schedopt" in self.run("airflow", "providers", "list", "--output", "plain")
        self.run("airflow", "db", "migrate")
        self.run("airflow", "dags", "test", "sales_refresh_plan")
        (version,) = self.work.glob("plans/*/plans/*.json")
        assert {job["id"] for job in json.loads(version.read_text())["jobs"]} == {
            job["id"] for job in plan["jobs"]
        }
        assert list(self.work.glob("plans/*/results/report/*.html"))


@pytest.mark.live
def test_a_wheel_does_the_main_job_from_a_read_only_folder(tmp_path):
    run(UV, "build", "--out-dir", tmp_path / "dist", ROOT)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    installation = Installation(tmp_path, wheel)
    assert list(installation.package.parent.glob("airflow_schedopt-*.dist-info/licenses/LICENSE"))
    try:
        installation.make_read_only()
        installation.do_the_main_job()
    finally:
        installation.set_folder_modes(0o755)
    assert list((tmp_path / "cache").rglob("*.nbi")), "the compiled code was not kept"


@pytest.mark.live
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_git_url_does_the_main_job(tmp_path):
    Installation(tmp_path, f"airflow-schedopt @ git+{ROOT.as_uri()}").do_the_main_job()
