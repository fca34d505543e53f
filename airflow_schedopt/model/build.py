"""Builds a project from its documents."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from airflow_schedopt.model.document import json_safe
from airflow_schedopt.model.estimates import apply_estimates
from airflow_schedopt.model.project import Inputs, Project
from airflow_schedopt.model.project_document import read_project


def build_project(
    document: Mapping[str, Any],
    estimates: Mapping[str, Any] | None = None,
    *,
    start: str | datetime | None = None,
    source: str | None = None,
    estimates_source: str | None = "estimates",
) -> Project:
    """Validate both documents. The sources name them in errors; `start` overrides the file's."""
    # A template that renders to nothing gives empty text.
    override = None if start == "" else json_safe(start, "start")
    project = read_project(json_safe(document, source, keep_placed=True), override, source)
    inputs = Inputs(json_safe(document, source), None, None if override is None else str(override))
    baseline = replace(project, inputs=inputs)
    if estimates is None:
        return baseline
    placed = json_safe(estimates, estimates_source, keep_placed=True)
    project = apply_estimates(baseline, placed, estimates_source)
    inputs = replace(inputs, estimates=json_safe(estimates, estimates_source))
    return replace(project, inputs=inputs, baseline=baseline)


def rebuild(inputs: Inputs) -> Project:
    return build_project(
        inputs.project,
        inputs.estimates,
        start=inputs.start,
        source="the stored project",
        estimates_source="the stored estimates",
    )
