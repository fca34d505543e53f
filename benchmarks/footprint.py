"""The whole `schedopt` command, from start to exit: time and memory."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from benchmarks import generate, markdown
from benchmarks.settings import Settings


def scale(settings: Settings) -> None:
    markdown.header("Large projects", "Project", "Time limit", "Time", "Memory", "Proved gap")
    cases = {
        "10,000 jobs on 16 unlike performers": (generate.teams(10_000, 16), 1),
        "The same, with a graph half as wide": (generate.teams(10_000, 16, reach=4), 1),
        "{:,} jobs on 256 identical slots": (generate.pipeline(1000, 3, 256), settings.time_limit),
    }
    for name, (document, limit) in cases.items():
        seconds, megabytes, gap = solved(document, replace(settings, time_limit=limit))
        name = name.format(len(document["jobs"]))
        markdown.row(name, f"{limit:g} s", f"{seconds:.1f} s", f"{megabytes:.0f} MB", f"{gap:.2%}")


def startup(settings: Settings) -> None:
    markdown.header("Start-up", "Command", "Time", "Memory")
    runs = sorted(solved(generate.teams(7, 2), settings) for _ in range(5))
    markdown.row("`solve`, 7 jobs (median of 5)", f"{runs[2][0]:.2f} s", f"{runs[2][1]:.0f} MB")


def cold(settings: Settings) -> None:
    markdown.header("With nothing compiled", "Command", "Time", "Memory")
    runs: dict[str, Callable[[dict[str, str]], tuple[float, float, object]]] = {
        "`solve`, 7 jobs": lambda env: solved(generate.teams(7, 2), settings, env),
        "`compile`, every kernel": lambda env: _schedopt(["compile"], env),
    }
    for name, run in runs.items():
        with tempfile.TemporaryDirectory() as cache:
            seconds, megabytes, _ = run({**os.environ, "NUMBA_CACHE_DIR": cache})
        markdown.row(name, f"{seconds:.1f} s", f"{megabytes:.0f} MB")


def solved(
    document: generate.Document, settings: Settings, env: dict[str, str] | None = None
) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "project.json")
        path.write_text(json.dumps(document))
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.limits.items()]
        seconds, megabytes, output = _schedopt(["solve", str(path), "--json", *flags], env)
    return seconds, megabytes, json.loads(output)["gap"]


def _schedopt(arguments: list[str], env: dict[str, str] | None) -> tuple[float, float, str]:
    # A child starts out with its parent's peak memory, so a small process is put in between.
    measure = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True); "
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, str(Path(sys.executable).with_name("schedopt"))]
    done = subprocess.run([*command, *arguments], env=env, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, figures.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), output
