"""What the solver learns from the machine: its cores, and where compiled code can be kept."""

import math
import os
import subprocess
import sys

import pytest

from airflow_schedopt.compute.budget import cpu_quota

CALLEE = """
from airflow_schedopt.compute.compiled import step, trailing_zeros
@step
def value(): return trailing_zeros(5 << {})
"""
CALLER = """
from airflow_schedopt.compute.compiled import lean_kernel
from callee import value
@lean_kernel
def answer(): return value()
"""
PROGRAM = "from caller import answer; print(answer(), len(answer.stats.cache_hits))"
RENAMED = "from numba.core import caching; del caching.CompileResultCacheImpl; "


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000\n"}, 1.5),
        ({"cpu.max": "max 100000\n"}, math.inf),
        ({"cpu/cpu.cfs_quota_us": "300000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, math.inf),
        ({}, math.inf),
    ],
)
def test_a_containers_quota_is_read_from_either_kind_of_cgroup(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def run_kernel(folder, value, first="", **settings):
    (folder / "callee.py").write_text(CALLEE.format(value))
    if not (folder / "caller.py").exists():  # An older numba goes by its time, not its content.
        (folder / "caller.py").write_text(CALLER)
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": "", **settings}
    command = [sys.executable, "-c", first + PROGRAM]
    return subprocess.check_output(command, cwd=folder, env=env, text=True).split()


@pytest.mark.parametrize("numba", ["", RENAMED], ids=["as known", "with a class renamed"])
def test_kept_code_is_used_until_a_kernel_that_it_calls_changes(tmp_path, numba):
    assert run_kernel(tmp_path, 1, numba) == ["1", "0"]
    assert run_kernel(tmp_path, 1, numba) == ["1", "1"]
    assert run_kernel(tmp_path, 2, numba) == ["2", "0"]


def test_the_installed_numba_has_the_internals_that_make_starting_quick():
    from airflow_schedopt.compute import numba_internals

    assert numba_internals.takes_option("_nrt")


def test_kernels_run_when_no_folder_can_be_written(tmp_path):
    # A file in each folder's place stops even root, whom permissions would not.
    blocker = tmp_path / "__pycache__"
    blocker.touch()
    assert run_kernel(tmp_path, 3, HOME=str(blocker), XDG_CACHE_HOME=str(blocker)) == ["3", "0"]
