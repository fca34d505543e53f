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
from airflow_schedopt.operators.base import joint_dags
from airflow_schedopt.plugins.access import MayRead, readers_share
from airflow_schedopt.plugins.pointers import Pointer
from airflow_schedopt.report import page
from airflow_schedopt.store import Draft, ProjectStore, Version
from airflow_schedopt.watching.wording import chance

_VERSIONS = 15
_ALERTS = 30


class NotPublishedError(Exception):
    """The DAG's tasks did not publish what was asked for."""


def plan_page(
    pointers: Sequence[Pointer], project_key: str | None, number: int | None, may_read: MayRead
) -> str:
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
    if not _sees_all(may_read, pointers, [*recent, shown]):
        return _share_page(shown, may_read)
    return render(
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


def task_page(pointer: Pointer, may_read: MayRead) -> str:
    """A report as it was written, or another task's result beside the plan that it is about."""
    store = pointer.open()
    # A result may tell how its project differs from the plan's, and so name the DAGs of either.
    judged = store.version(pointer.version) if pointer.version else None
    before = (judged and pointer.dags and store.version(judged.number - 1)) or None
    if not _sees_all(may_read, [pointer], [judged, before]):
        return _share_page(
            judged if judged and judged.origin.dag_id == pointer.dag_id else None, may_read
        )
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
    elif judged is not None and judged.origin.dag_id == pointer.dag_id:
        plan = judged
    if plan is None and result is None:
        raise NotPublishedError("This task's plan is not in the store.")
    project = plan and rebuild(plan.inputs)
    return render(
        "task.html",
        pointer=pointer,
        plan=plan,
        project=project,
        result=result,
        analysed=_as_analysed(project or Project(pointer.project, (), ()), result or {}),
    )


def message_page(title: str, text: str) -> str:
    return render("message.html", title=title, text=text)


def _sees_all(
    may_read: MayRead, pointers: Sequence[Pointer], versions: Sequence[Version | None]
) -> bool:
    dags = {dag_id for pointer in pointers for dag_id in pointer.dags}
    dags.update(dag_id for version in versions if version for dag_id in joint_dags(version.inputs))
    return all(map(may_read, dags))


def _share_page(plan: Version | None, may_read: MayRead) -> str:
    project, schedule, shifts = None, None, []
    if plan is not None:
        project, schedule = readers_share(rebuild(plan.inputs), plan.schedule, may_read)
        gain = plan.schedule.gain
        shifts = [s for s in (gain.deliverables if gain else ()) if s.id in project.job_index]
    return render("share.html", project=project, schedule=schedule, shifts=shifts, chance=chance)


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


def render(template: str, **context: object) -> str:
    return page.render(page.environment(__package__).get_template(template), **context)
