"""`schedopt history`."""

import argparse
from typing import TYPE_CHECKING, Any

from airflow_schedopt.cli import options, output, terminal
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.words import percent_at_most

if TYPE_CHECKING:
    from datetime import datetime

    from airflow_schedopt.store import Alert, ProjectStore, Version


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "history",
        help="list the plans and alerts in a store",
        description="List the plans and alerts that the operators have stored, newest first.",
    )
    parser.add_argument("store", metavar="STORE", help="a folder or URL")
    parser.add_argument("--project", metavar="NAME", help="only the project of this name")
    parser.add_argument(
        "--limit",
        metavar="N",
        type=options.whole_number(1),
        default=20,
        help="of each project's versions, and of its alerts (default: 20)",
    )
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    from airflow_schedopt.model.schedule import FORMAT_VERSION

    unreadable: list[InputError] = []
    with options.storage(args.store):
        found = [
            (
                store.name,
                store.versions(args.limit, unreadable.append),
                store.alerts(args.limit, unreadable.append),
            )
            for store in _stores(args.store, args.project)
        ]
    projects = [
        {
            "project": _name(folder, versions),
            "versions": [_entry(version) for version in versions],
            "alerts": [alert.to_dict() for alert in alerts],
        }
        for folder, versions, alerts in found
    ]

    def show() -> None:
        for index, (folder, versions, alerts) in enumerate(found):
            terminal.say(*[""] * bool(index), f"Project {_name(folder, versions)}", "")
            _show_versions(versions)
            _show_alerts(alerts)

    output.emit(args, {"format_version": FORMAT_VERSION, "projects": projects}, show)
    for error in unreadable:
        terminal.report(error)
    return options.BAD_INPUT if unreadable else options.FINE


def _stores(location: str, project: str | None) -> "list[ProjectStore]":
    from airflow_schedopt.model.problems import listed, show
    from airflow_schedopt.store import ProjectStore, projects_in

    stores = projects_in(location)
    source = ProjectStore(location, "any").root
    if not stores:
        raise InputError("holds no plans; give the `store` of the operators", source=source)
    if project is None:
        return stores
    wanted = ProjectStore(location, project)
    names = [store.name for store in stores]
    if wanted.name not in names:
        raise InputError(f"has no project {show(project)}, only {listed(names)}", source=source)
    return [wanted]


def _name(folder: str, versions: "list[Version]") -> str:
    return (versions[0].schedule.project if versions else None) or folder


def _entry(version: "Version") -> dict[str, Any]:
    schedule = version.schedule
    return {
        "version": version.number,
        "published_at": version.published_at.isoformat(),
        "makespan": schedule.makespan,
        "time_unit": schedule.clock.time_unit if schedule.clock else None,
        "status": schedule.status,
        "gap": schedule.gap,
        "start_at": version.start.isoformat() if version.start else None,
        "now": schedule.now,
        "changes": None if schedule.changes is None else len(schedule.changes),
        "chosen_for": version.chosen_for,
        "origin": version.origin.to_dict(),
        "url": version.url,
    }


def _show_versions(versions: "list[Version]") -> None:
    from airflow_schedopt.model.clock import Clock

    rows = []
    for version in versions:
        schedule, clock = version.schedule, version.schedule.clock or Clock()
        rows.append(
            [
                str(version.number),
                _moment(version.published_at),
                clock.span(schedule.makespan),
                "" if schedule.gap is None else percent_at_most(schedule.gap),
                "" if schedule.changes is None else str(len(schedule.changes)),
                clock.span(schedule.now) if version.under_way else "",
                ".".join(version.origin.task),
            ]
        )
    headers = ["Version", "Published (UTC)", "Makespan", "Gap", "Changes", "Mid-run at", "Task"]
    terminal.table(headers, rows, right=(0, 2, 3, 4, 5), limit=None)


def _show_alerts(alerts: "list[Alert]") -> None:
    if not alerts:
        terminal.say("", "No alerts.")
    for alert in alerts:
        what = f"{alert.topic} {alert.kind}".capitalize()
        terminal.say("", f"{what} on version {alert.version}, {_moment(alert.raised_at)} UTC")
        terminal.say(f"  {alert.summary}", *(f"  - {cause}" for cause in alert.causes))


def _moment(moment: "datetime") -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}"
