"""When to alert: once for each reason, DAG and night, however the forecast moves afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass

from airflow_schedopt.watching.records import Forecast, Night, Notice, Reason, Status

FORECASTS_KEPT = 40
_REASONS: tuple[Reason, ...] = ("failed", "late", "overdue")
"""Of several that arise at one look, the first words the alert."""
CALM_SHARE = 0.5
_CALM_LOOKS = 2
"""A recovery takes this many looks in a row under this share of `max_miss`."""


@dataclass(frozen=True)
class Limits:
    max_miss: float
    patience: float
    """Seconds for which a run may be overdue to start."""


@dataclass(frozen=True)
class Step:
    night: Night
    raised: Reason | None = None
    """Why people must be told now, if they must."""
    recovered: bool = False
    """Whether the last standing alert has just ended."""


def continues(night: Night, status: Status, *, same_start: bool) -> bool:
    """Whether a status is of the night's run, which has no id while it is only expected."""
    known = night.status
    if known.run_id is not None:
        return known.run_id == status.run_id
    return same_start or known.due == status.due


def on_record(status: Status, nights: Sequence[Night]) -> Night | None:
    """Of a run that has come back into view, since it was cleared or has outlasted the next."""
    return next((n for n in nights if status.run_id and n.status.run_id == status.run_id), None)


def is_bygone(status: Status, nights: Sequence[Night]) -> bool:
    """Whether it is a rerun or a backfill whose deadline passed before a later night was due."""
    known = on_record(status, nights)
    if status.deadline is None or (known and not known.status.is_over):
        return False
    return any(night.status.due > status.deadline for night in nights)


def begin(status: Status) -> Night:
    return Night(key=status.due.isoformat(), status=status)


def advance(night: Night, status: Status, limits: Limits) -> Step:
    """The night after one more look."""
    chance = status.forecast.miss_probability if status.forecast else None
    is_calm = status.forecast is not None and (chance or 0.0) <= limits.max_miss * CALM_SHARE
    calm_looks = night.calm_looks + 1 if is_calm else 0
    at_risk = status.is_late or (chance or 0.0) > limits.max_miss
    holds: dict[Reason, bool] = {
        "failed": status.state == "failed" or (bool(status.failed) and status.state != "success"),
        "late": at_risk and status.state != "failed",
        "overdue": status.overdue > limits.patience,
    }
    over: dict[Reason, bool] = {
        "failed": not holds["failed"],
        "late": status.state == "success" or (not status.is_over and calm_looks >= _CALM_LOOKS),
        "overdue": status.state not in ("expected", "queued"),
    }
    notices = {notice.reason: notice for notice in night.notices}
    new = [reason for reason in _REASONS if holds[reason] and reason not in notices]
    for reason, notice in notices.items():
        if holds[reason]:
            notices[reason] = notice.model_copy(update={"cleared_at": None})
        elif over[reason] and notice.cleared_at is None:
            notices[reason] = notice.model_copy(update={"cleared_at": status.at})
    notices |= {reason: Notice(reason=reason, status=status) for reason in new}
    after = Night(
        key=night.key,
        status=status,
        forecasts=_with(night.forecasts, status.forecast),
        notices=tuple(notices.values()),
        calm_looks=calm_looks,
    )
    return Step(after, next(iter(new), None), bool(night.standing) and not after.standing)


def _with(forecasts: tuple[Forecast, ...], latest: Forecast | None) -> tuple[Forecast, ...]:
    """A long night keeps its first and last forecasts, and others spread evenly between."""
    kept = [*forecasts, latest] if latest else list(forecasts)
    if len(kept) > FORECASTS_KEPT:
        del kept[min(range(1, len(kept) - 1), key=lambda i: kept[i + 1].at - kept[i - 1].at)]
    return tuple(kept)
