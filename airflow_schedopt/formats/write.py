"""Writes documents and schedules, in the format that the path's ending names."""

import json
from collections.abc import Mapping
from typing import Any

from airflow_schedopt.formats import files
from airflow_schedopt.model.document import json_safe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.schedule import Schedule

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def require_ending(path: files.Location, *, schedule: bool = False) -> None:
    """Refuse a name that would be read back as a table, unless a table is what it will hold."""
    ending = files.suffix(path)
    if ending not in files.TABLE_SUFFIXES or (schedule and ending in _DELIMITERS):
        return
    if schedule:
        cause = f"a schedule cannot be written as {ending}; use .json, .yaml, .csv or .tsv"
    else:
        cause = "only a schedule can be a table, as .csv or .tsv; use .json or .yaml for this"
    raise InputError(cause, source=files.describe(path))


def write_document(path: files.Location, document: Mapping[str, Any]) -> None:
    """YAML for `.yaml` and `.yml`, and otherwise JSON."""
    require_ending(path)
    if files.suffix(path) in (".yaml", ".yml"):
        text = to_yaml(document)
    else:
        text = json.dumps(document, indent=2, allow_nan=False) + "\n"
    files.write_bytes(path, text.encode())


def write_schedule(
    path: files.Location, schedule: Schedule, names: Mapping[str, str] | None = None
) -> None:
    """For `.csv` and `.tsv` a table, with the jobs' `names`; otherwise the schedule's document."""
    require_ending(path, schedule=True)
    if (delimiter := _DELIMITERS.get(files.suffix(path))) is None:
        write_document(path, schedule.to_dict())
    else:
        from airflow_schedopt.formats.tables.schedules import schedule_table

        files.write_bytes(path, schedule_table(schedule, delimiter, names or {}))


def to_yaml(document: Mapping[str, Any]) -> str:
    import yaml

    # The copy has no shared parts, which would be written as aliases.
    text: str = yaml.dump(
        json_safe(document, None),
        Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper),
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )
    return text
