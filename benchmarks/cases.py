"""The projects of each suite: generated, or read from a data folder."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from airflow_schedopt import load_project
from airflow_schedopt.formats.fjsp import import_fjsp
from airflow_schedopt.formats.wfformat import import_wfformat
from airflow_schedopt.model.project import Project
from benchmarks import generate
from benchmarks.settings import Settings

SLOTS = (4, 16, 32)
_REFERENCES = ("lp_bound", "known_makespan", "best_known")


@dataclass(frozen=True)
class Case:
    name: str
    project: Project
    references: dict[str, float] = field(default_factory=dict)
    """Figures from the data folder's `reference.csv`."""


def teams(
    data: Path | None, load: Callable[[generate.Document], Project] = load_project
) -> Iterator[Case]:
    if data is None:
        sizes = [(12, 3), (20, 4), (30, 4), (50, 6), (100, 8), (300, 8), (1000, 16)]
        return _generated((generate.teams(*size) for size in sizes), load)
    return _read(data / "teams", "*.json", lambda path: load(json.loads(path.read_text())))


def fjsp(data: Path | None) -> Iterator[Case]:
    if data is None:
        sizes = [(10, 6, 6), (15, 8, 8), (20, 12, 10), (30, 10, 15)]
        return _generated((generate.job_shop(*size) for size in sizes), load_project)
    return _read(data / "fjsp", "*.txt", lambda path: load_project(import_fjsp(path).document))


def workflows(data: Path | None) -> Iterator[Case]:
    for slots in SLOTS:
        if data is None:
            documents = {f"pipeline-{n}": generate.pipeline(n, 6, slots) for n in (20, 60, 150)}
        else:
            paths = files(data / "wfcommons", "*.json")
            documents = {p.stem: import_wfformat([p], slots).document for p in paths}
        for name, document in documents.items():
            yield Case(f"{name} on {slots}", load_project(document))


def matching(cases: Iterable[Case], settings: Settings) -> list[Case]:
    return [case for case in cases if settings.match in case.name]


def _generated(
    documents: Iterable[generate.Document], load: Callable[[generate.Document], Project]
) -> Iterator[Case]:
    return (Case(document["name"], load(document)) for document in documents)


def _read(folder: Path, pattern: str, load: Callable[[Path], Project]) -> Iterator[Case]:
    rows = {}
    if (table := folder / "reference.csv").exists():
        rows = {row["file"]: row for row in csv.DictReader(table.read_text().splitlines())}
    for path in files(folder, pattern):
        row = rows.get(path.name, {})
        yield Case(path.stem, load(path), {k: float(row[k]) for k in _REFERENCES if row.get(k)})


def files(folder: Path, pattern: str) -> list[Path]:
    paths = list(folder.glob(pattern))
    if not paths:
        raise SystemExit(f"{folder} holds no {pattern}")
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(9), path.name))
