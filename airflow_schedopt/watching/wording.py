"""An alert's sentences, for notifiers and for the tab."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from airflow_schedopt.formats.airflow.deadlines import zone_named
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.tasks import dag_id_of
from airflow_schedopt.model.words import count, listing
from airflow_schedopt.watching.accuracy import Accuracy
from airflow_schedopt.watching.records import Cause, Learned, Outage, Reason, Status

_SHORT_NIGHT = timedelta(minutes=20)
"""Up to this length, times show their seconds."""
_OLD_HISTORY = timedelta(days=3)


def span(seconds: float) -> str:
    seconds = abs(seconds)
    if seconds < 99.5:
        return f"{seconds:.0f} s" if seconds >= 0.95 else f"{seconds:.1f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def chance(probability: float) -> str:
    """Samples show neither that something is certain nor that it cannot happen."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


@dataclass(frozen=True)
class Wording:
    """Words for one status. Nothing is named of a DAG that the reader may not read."""

    status: Status
    may_read: Callable[[str], bool] = lambda dag_id: True

    def local(self, moment: datetime) -> datetime:
        try:
            return moment.astimezone(zone_named(self.status.zone))
        except InputError:
            return moment

    def time(self, moment: datetime, *, zone: bool = False) -> str:
        """A time of day, with its date when that could be mistaken."""
        status, local = self.status, self.local(moment)
        end = status.deadline or status.ended or (status.forecast and status.forecast.p50)
        is_short = (end or status.at) - status.due < _SHORT_NIGHT
        text = f"{local:%H:%M:%S}" if is_short else f"{local:%H:%M}"
        text += f" {local:%Z}" if zone else ""
        is_far = abs(moment - status.at) > timedelta(hours=12)
        return f"{text} on {local.day} {local:%b}" if is_far else text

    def lines(self, reason: Reason) -> list[str]:
        """The deliverable, then the culprit, then what waits behind it."""
        status = self.status
        if reason == "late" or status.state == "success":
            return [self.outlook(), *self.causes()]
        if reason == "overdue":
            first = (
                f"{status.dag_id} has not started, {span(status.overdue)} after it was due at "
                f"{self.time(status.due, zone=True)}."
            )
            paused = ["The DAG is paused."] if status.paused else []
            return [
                first,
                *paused,
                *([self.outlook("If it starts now, it")] * bool(status.forecast)),
            ]
        verb = "was" if status.is_late else "is"
        deadline = (
            f" Its deadline {verb} {self.time(status.deadline, zone=True)}."
            if status.deadline
            else ""
        )
        what = "has failed" if status.state == "failed" else "has a failed task"
        failed = [f"{listing(status.failed, last=' and ')} failed, with no tries left."]
        behind = (
            self._behind(status.cause) if status.cause and status.cause.kind == "failed" else []
        )
        return [f"{status.dag_id} {what}.{deadline}", *(failed if status.failed else []), *behind]

    def outlook(self, subject: str | None = None) -> str:
        """When it will land or has landed, against the deadline."""
        status, forecast, deadline = self.status, self.status.forecast, self.status.deadline
        if subject is None and status.paused and forecast and not status.is_over:
            subject = f"{status.dag_id} is paused. If it is unpaused now, it"
        subject = subject or status.dag_id
        if status.state == "failed":
            return f"{subject} has failed."
        if status.ended is not None:
            return f"{subject} landed at {self._against_deadline(status.ended)}."
        if forecast is None:
            return f"{subject} has no forecast."
        lands = f"{subject} will probably land at {self._against_deadline(forecast.p50)}"
        if deadline is None or forecast.miss_probability is None:
            return f"{lands}."
        if status.is_late:
            return f"{lands}, which has passed."
        link = "but" if forecast.p50 <= deadline and forecast.miss_probability >= 0.1 else "and"
        return f"{lands}, {link} is {chance(forecast.miss_probability)} likely to be late."

    def _against_deadline(self, moment: datetime) -> str:
        text = self.time(moment, zone=True)
        if (deadline := self.status.deadline) is None:
            return text
        side = "after" if moment > deadline else "before"
        apart = span((moment - deadline).total_seconds())
        return f"{text}, {apart} {side} its deadline of {self.time(deadline)}"

    def causes(self) -> list[str]:
        cause = self.status.cause
        return [self._culprit(cause), *self._behind(cause)] if cause else []

    def _culprit(self, cause: Cause) -> str:
        job = cause.job if cause.job and self._shows(cause.job) else None
        task = job or "A task of another DAG"
        over, usual = span(cause.tonight - cause.usual), span(cause.usual)
        match cause.kind:
            case "failed":
                return f"{task} failed, with no tries left. The forecast assumes a rerun now."
            case "running" | "ran_long" if not cause.usual:
                return f"{task} is usually skipped, and tonight has run for {over}."
            case "running":
                verb = "had" if self.status.is_over else "has"
                return (
                    f"{task} {verb} run for {span(cause.tonight)}, {over} over its usual {usual}."
                )
            case "ran_long":
                return f"{task} took {span(cause.tonight)}, {over} over its usual {usual}."
            case "retried":
                return f"{task} failed and had to be tried again."
            case "slow_night":
                return (
                    "The whole night is slow: tasks are taking "
                    f"{cause.tonight / cause.usual:.1f} times as long as usual."
                )
            case "late_start":
                return f"The run of {job or 'another DAG'} is {over} late in starting."
            case "smaller_pool":
                slots = count(round(cause.tonight), "slot")
                return f"The pool {cause.job} has {slots}, down from {cause.usual:.0f}."
            case "tight":
                return (
                    "Nothing is unusually slow. The deadline is tight on any night, with a chance "
                    f"of {chance(cause.usual)} of a miss, so healthy nights will alert too."
                )
            case "unclear":
                return "No task is unusually slow: the time has gone in waits or in small delays."

    def _behind(self, cause: Cause) -> list[str]:
        tasks = [job for job in cause.waiting if self._shows(job)][:3]
        if (others := cause.waiting_count - len(tasks)) > 0:
            tasks.append(count(others, "more task" if tasks else "task"))
        dags = [d for d in cause.deliverables if d != self.status.dag_id and self.may_read(d)]
        label = "Waiting behind it" if cause.culprit else "Still to run"
        lines = [f"{label}: {listing(tasks, last=' and ')}."] if tasks else []
        return lines + [f"It also holds up {listing(dags, 6, last=' and ')}."] * bool(dags)

    def _shows(self, job: str) -> bool:
        return self.may_read(dag_id_of(job) or job)


def caveats(learned: Learned | None, dag_id: str, record: Accuracy, now: datetime) -> list[str]:
    """Why a forecast may be less right than it sounds."""
    found = [learned and learned.replay_errors.get(dag_id), record.doubt, record.needless]
    if learned and now - learned.at > _OLD_HISTORY:
        days = (now - learned.at).days
        found.append(f"History was last imported {days} days ago, so the forecast may be stale.")
    return [sentence for sentence in found if sentence]


def outage_lines(outage: Outage, now: datetime) -> list[str]:
    length = span((now - outage.since).total_seconds())
    return [
        f"The watcher has been unable to see Airflow for {length}, so no deadline is watched.",
        outage.error,
    ]


def absent_lines(dag_id: str, gap: Outage, now: datetime) -> list[str]:
    length = span((now - gap.since).total_seconds())
    return [
        f"{dag_id} is not watched, since Airflow has shown no such DAG for {length}.",
        gap.error,
    ]


def unlearned_lines(gap: Outage, now: datetime) -> list[str]:
    length = span((now - gap.since).total_seconds())
    return [
        f"No import has succeeded for {length}, so changes to the DAGs are not followed.",
        gap.error,
    ]
