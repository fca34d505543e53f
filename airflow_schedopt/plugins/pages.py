"""The UI's pages. DAGs may share a store, so each record must name this DAG as its origin."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from airflow_schedopt.model.build import rebuild
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.model.schedule_document import schedule_from_document
from airflow_schedopt.plugins.pointers import Pointer
from airflow_schedopt.report import page
from airflow_schedopt.store import Draft, ProjectStore, Version

_VERSIONS = 15
_ALERTS = 30


class NotPublishedError(Exception):
    """The DAG's tasks did not publish what was asked for."""


def plan_page(pointers: Sequence[Pointer], project_key: str | None, number: int | None) -> str:
    """One project's current plan, or its version `number`, with its history."""
    projects = {pointer.project_key: pointer for pointer in reversed(pointers)}
    pointer = projects.get(project_key or pointers[0].project_key)
    if pointer is None:
        raise NotPublishedError("This DAG's tasks have not worked on that project.")
    store = pointer.open()
    unreadable: list[InputError] = []
    recent = store.versions(_VERSIONS, unreadable.append)
    versions = [version for version in recent if version.origin.dag_id == pointer.dag_id]
    alerts = store.alerts(_ALERTS, unreadable.append)
    shown = next(iter(versions), None) if number is None else _own(store, number, pointer)
    if shown is None and number is not None:
        raise NotPublishedError(f"This DAG's tasks have not published a version {number}.")
    return _render(
        "tab.html",
        pointer=pointer,
        projects=sorted(projects.values(), key=lambda other: other.project),
        results=[p for p in pointers if p.project_key == pointer.project_key and p.result],
        shown=shown,
        project=shown and rebuild(shown.inputs),
        newest=recent[0].number if recent else None,
        versions=versions,
        alerts=[alert for alert in alerts if alert.origin.dag_id == pointer.dag_id],
        unreadable=[str(error) for error in unreadable],
    )


def task_page(pointer: Pointer) -> str:
    """A report as it was written, or another task's result beside the plan that it is about."""
    store = pointer.open()
    result = None
    if pointer.result is not None:
        try:
            data = store.read_result(pointer.result)
        except MissingFileError:
            raise NotPublishedError("This task's result is no longer in the store.") from None
        if pointer.kind == "report":
            return data.decode(errors="replace")
        result = _document(data, store.url(pointer.result))
    plan: Draft | None = None
    if pointer.kind == "solve" and result is not None:
        plan = Draft.from_dict(result, store.url())
    elif pointer.version is not None:
        plan = _own(store, pointer.version, pointer)
    if plan is None and result is None:
        raise NotPublishedError("This task's plan is not in the store.")
    project = plan and rebuild(plan.inputs)
    return _render(
        "task.html",
        pointer=pointer,
        plan=plan,
        project=project,
        result=result,
        analysed=_as_analysed(project or Project(pointer.project, (), ()), result or {}),
    )


def message_page(title: str, text: str) -> str:
    return _render("message.html", title=title, text=text)


def _own(store: ProjectStore, number: int, pointer: Pointer) -> Version | None:
    version = store.version(number)
    return version if version and version.origin.dag_id == pointer.dag_id else None


def _document(data: bytes, url: str) -> dict[str, Any]:
    try:
        document = json.loads(data)
    except ValueError:
        raise InputError("is damaged: it is not whole JSON", source=url) from None
    if not isinstance(document, dict) or document.get("format_version") != FORMAT_VERSION:
        raise InputError("is not in a format that this release reads", source=url)
    return document


def _as_analysed(project: Project, result: dict[str, Any]) -> Project:
    """The project on the result's clock: a nightly task has a later start than its plan had."""
    schedule = result.get("schedule") or result.get("given", {}).get("schedule")
    clock = schedule and schedule_from_document(schedule, project.name).clock
    return replace(project, clock=clock or project.clock)


def _render(template: str, **context: object) -> str:
    return page.render(page.environment(__package__).get_template(template), **context)
