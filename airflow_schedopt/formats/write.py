"""Writes documents and schedules, in the format that the path's ending names."""

import json
from collections.abc import Mapping
from typing import Any

from airflow_schedopt.formats import files
from airflow_schedopt.model.document import json_safe
from airflow_schedopt.model.schedule import Schedule


def write_document(path: files.Location, document: Mapping[str, Any]) -> None:
    """YAML for `.yaml` and `.yml`, and otherwise JSON."""
    if files.suffix(path) in (".yaml", ".yml"):
        text = to_yaml(document)
    else:
        text = json.dumps(document, indent=2, allow_nan=False) + "\n"
    files.write_bytes(path, text.encode())


def write_schedule(path: files.Location, schedule: Schedule) -> None:
    write_document(path, schedule.to_dict())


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
