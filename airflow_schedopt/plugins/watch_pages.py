"""The tab of a watched DAG, and that of the DAG that watches."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.plugins import night_charts
from airflow_schedopt.plugins.access import MayRead
from airflow_schedopt.plugins.pages import NotPublishedError, render
from airflow_schedopt.plugins.pointers import WatchPointer
from airflow_schedopt.watching import wording
from airflow_schedopt.watching.accuracy import Accuracy
from airflow_schedopt.watching.journal import Journal
from airflow_schedopt.watching.records import Learned, Night, Notice, WatchState
from airflow_schedopt.watching.wording import Wording

_LOOK_IS_OVERDUE = timedelta(minutes=5)


@dataclass(frozen=True)
class Banner:
    lines: Sequence[str]
    footnote: str = ""


def dag_page(pointer: WatchPointer, dag_id: str, key: str | None, may_read: MayRead) -> str:
    """The DAG's latest night, or the past one with `key`."""
    journal, now = pointer.open(), datetime.now(UTC)
    state, learned, past = journal.state(), journal.learned(), journal.past(dag_id)
    latest = state.nights.get(dag_id) or (past[-1] if past else None)
    night = latest if key is None else next((n for n in past if n.key == key), None)
    if night is None and key is not None:
        raise NotPublishedError("That night is not in the record.")
    accuracy, sees_all = Accuracy.of(past), _sees_all(pointer, learned, may_read)
    caveats = wording.caveats(learned, dag_id, accuracy, now)
    if learned and dag_id in learned.replay_errors and not sees_all:
        caveats[0] = "Replays of past nights are over 10% off, so the forecast may be off too."
    banners = [_banner(night, notice, may_read) for notice in night.standing] if night else []
    return render(
        "watched.html",
        dag_id=dag_id,
        banners=[*_troubles(state, now, detailed=sees_all), *banners],
        unsent=any(owed.dag_id == dag_id for owed in state.unsent),
        night=night,
        is_latest=night is None or latest is None or night.key == latest.key,
        course=night and night_charts.course(night),
        max_miss=state.max_miss,
        learned=learned,
        caveats=caveats,
        accuracy=accuracy,
        past=list(zip(past, night_charts.outcomes(past), strict=True))[::-1],
        planner=pointer.dag_id if may_read(pointer.dag_id) else None,
        **_plan(journal, dag_id),
        **_helpers(may_read),
    )


def overview_page(pointer: WatchPointer, may_read: MayRead) -> str:
    journal = pointer.open()
    state, learned = journal.state(), journal.learned()
    dags = sorted(filter(may_read, pointer.dags))
    nights = [state.nights[dag_id] for dag_id in dags if dag_id in state.nights]
    banners = [_banner(night, notice, may_read) for night in nights for notice in night.standing]
    sees_all = _sees_all(pointer, learned, may_read)
    return render(
        "overview.html",
        name=pointer.project,
        banners=[*_troubles(state, datetime.now(UTC), detailed=sees_all), *banners],
        dags=dags,
        state=state,
        learned=learned,
        warnings=learned.warnings if learned and sees_all else (),
        **_helpers(may_read),
    )


def _sees_all(pointer: WatchPointer, learned: Learned | None, may_read: MayRead) -> bool:
    """The import's own sentences may name any DAG, as its log does."""
    return all(map(may_read, {pointer.dag_id, *pointer.dags, *(learned.dags if learned else ())}))


def _helpers(may_read: MayRead) -> dict[str, object]:
    return {
        "words": lambda status: Wording(status, may_read),
        "chance": wording.chance,
        "span": wording.span,
    }


def _plan(journal: Journal, dag_id: str) -> dict[str, object]:
    """A plan that cannot be read must not hide an alert."""
    try:
        plan = journal.plans.current()
    except InputError:
        plan = None
    shifts = plan.schedule.gain.deliverables if plan and plan.schedule.gain else ()
    return {"plan": plan, "shift": next((shift for shift in shifts if shift.id == dag_id), None)}


def _banner(night: Night, notice: Notice, may_read: MayRead) -> Banner:
    """As things stand now. A run that is over keeps the cause that was last known."""
    then, status = notice.status, night.status
    status = status.model_copy(update={"cause": status.cause or then.cause})
    words = Wording(status, may_read)
    footnote = f"The alert was raised at {words.time(then.at, zone=True)}"
    if then.deadline and not then.is_late:
        footnote += (
            f", {wording.span((then.deadline - then.at).total_seconds())} before the deadline"
        )
    return Banner(words.lines(notice.reason), f"{footnote}.")


def _troubles(state: WatchState, now: datetime, *, detailed: bool) -> list[Banner]:
    """With the watcher itself. An error's text may name any DAG."""
    banners = []
    if state.next_look_at and now - state.next_look_at > _LOOK_IS_OVERDUE:
        late = wording.span((now - state.next_look_at).total_seconds())
        first = f"The watcher's next look is {late} overdue, so this page may be out of date."
        banners.append(Banner([first, "Its DAG may be paused, failing or waiting for a slot."]))
    elif state.outage:
        banners.append(Banner(wording.outage_lines(state.outage, now)[: 1 + detailed]))
    elif state.unlearned and state.unlearned.alerted:
        banners.append(Banner(wording.unlearned_lines(state.unlearned, now)))
    return banners
