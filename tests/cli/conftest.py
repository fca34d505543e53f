import tempfile

import pytest

from airflow_schedopt.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Commands run in a scratch folder, where the results that they rescue land too."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture
def run(capsys):
    """Runs a command line, and gives its exit status, output and errors."""

    def command(line):
        return main(line.split()), *capsys.readouterr()

    return command
